package call_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/agreed/agreed/internal/api/call"
	"github.com/agreed/agreed/node"
)

func TestOnlyAWriteThatMayHaveHappenedIs504(t *testing.T) {
	for _, c := range []struct {
		err  error
		want int
	}{
		{errors.Join(context.DeadlineExceeded, node.ErrOutcomeUnknown), 504},
		{errors.Join(node.ErrClosed, node.ErrOutcomeUnknown), 504},
		{errors.Join(node.ErrTooFewMembers, node.ErrOutcomeUnknown), 504},
		{node.ErrTooFewMembers, 503},
		{context.DeadlineExceeded, 503},
		{fmt.Errorf("put: %w", node.ErrClosed), 503},
		{errors.New("unforeseen"), 500},
	} {
		if got := call.Error(c.err).Code.Status(); got != c.want {
			t.Errorf("%q has status %d, want %d", c.err, got, c.want)
		}
	}
}
