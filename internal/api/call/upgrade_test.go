package call_test

import (
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/api/call"
	"github.com/agreed/agreed/node"
)

func TestOnlyAReleasedMemberMeansThatAnUpgradeIsNeeded(t *testing.T) {
	refusal := fmt.Errorf("%w: counters need node %q to be upgraded", errors.ErrUnsupported, "b")
	if got := call.Error(refusal); got.Code != api.CodeUpgradeNeeded || got.Code.Status() != http.StatusNotImplemented || got.Message != refusal.Error() {
		t.Errorf("a refusal became %+v", got)
	}
	if got := call.Error(fmt.Errorf("%w: sync: %w", node.ErrClosed, errors.ErrUnsupported)); got.Code != api.CodeUnavailable {
		t.Errorf("a store's failure became %+v", got)
	}
}
