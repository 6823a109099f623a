package call

import (
	"context"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/node/counter"
)

// Add adds to a counter. The delta is as the caller wrote it.
func Add(ctx context.Context, n *node.Node, name, delta string) (api.Counter, error) {
	number, err := wholeNumber("delta", delta, 64)
	if err != nil {
		return api.Counter{}, err
	}
	total, err := counter.Add(ctx, n, name, number)
	return api.Counter{Name: name, Total: total}, err
}

// Count reads a counter.
func Count(ctx context.Context, n *node.Node, name string) (api.Counter, error) {
	total, err := counter.Get(ctx, n, name)
	return api.Counter{Name: name, Total: total}, err
}
