// Flag shows a setting on which the last word stands, even across a split.
//
//	go run ./examples/modelling/flag
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"github.com/agreed/agreed/examples/modelling/pair"
	"github.com/agreed/agreed/node"
)

func set(ctx context.Context, n *node.Node, value string) error {
	_, err := n.Put(ctx, "flags/checkout", []byte(value), node.WithPrefer(node.Latest))
	return err
}

func story(ctx context.Context, p *pair.Pair, out io.Writer) error {
	err := p.Apart(func() error {
		err := errors.Join(set(ctx, p.East, "trial"), set(ctx, p.East, "on"))
		time.Sleep(100 * time.Millisecond)
		return errors.Join(err, set(ctx, p.West, "off"))
	})
	if err != nil {
		return err
	}
	d, err := p.East.Get(ctx, "flags/checkout")
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "the flag is %s, set by %s\n", d.Value, d.Proposer)
	for _, rival := range d.Rivals {
		fmt.Fprintf(out, "it overruled %s, set by %s\n", rival.Value, rival.Proposer)
	}
	return nil
}

func main() {
	if err := pair.Run(os.Stdout, story); err != nil {
		log.Fatal(err)
	}
}
