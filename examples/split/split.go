// Package split shows how to test what a service does in a network split, with
// real nodes and no real waiting. The test is the example:
//
//	go test -v ./examples/split
package split

import (
	"context"

	"github.com/agreed/agreed/node"
)

// A Till is the code under test: one of a shop's tills, which share their prices.
type Till struct{ Node *node.Node }

// SetPrice sets an item's price on every till that this one can reach.
func (t Till) SetPrice(ctx context.Context, item, price string) error {
	_, err := t.Node.Put(ctx, "price/"+item, []byte(price))
	return err
}

// Price returns an item's price.
func (t Till) Price(ctx context.Context, item string) (string, error) {
	d, err := t.Node.Get(ctx, "price/"+item)
	return string(d.Value), err
}

// Overruled returns the prices that this till charged during a split, and that
// then lost to the other side's.
func (t Till) Overruled() []string {
	var prices []string
	for _, d := range t.Node.RecentlyDisplaced() {
		prices = append(prices, string(d.Lost.Value))
	}
	return prices
}
