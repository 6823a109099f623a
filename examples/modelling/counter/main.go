// Counter shows a total to which both sides of a split add.
//
//	go run ./examples/modelling/counter
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/agreed/agreed/examples/modelling/pair"
	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/node/counter"
)

func story(ctx context.Context, p *pair.Pair, out io.Writer) error {
	add := func(n *node.Node, delta int64) error {
		total, err := counter.Add(ctx, n, "stock/tea", delta)
		fmt.Fprintf(out, "%s adds %d and sees %d\n", n.Status().Name, delta, total)
		return err
	}
	if err := add(p.East, 10); err != nil {
		return err
	}
	if err := p.Apart(func() error { return errors.Join(add(p.East, -7), add(p.West, -5)) }); err != nil {
		return err
	}
	total, err := counter.Get(ctx, p.West, "stock/tea")
	fmt.Fprintln(out, "healed:", total)
	return err
}

func main() {
	if err := pair.Run(os.Stdout, story); err != nil {
		log.Fatal(err)
	}
}
