// Set shows a set whose additions and removals all outlast a split.
//
//	go run ./examples/modelling/set
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"
	"time"

	"github.com/agreed/agreed/examples/modelling/pair"
	"github.com/agreed/agreed/node"
)

const prefix = "blocked/"

func add(ctx context.Context, n *node.Node, member string) error {
	_, err := n.Put(ctx, prefix+member, nil, node.WithPrefer(node.Latest))
	return err
}

func remove(ctx context.Context, n *node.Node, member string) error {
	if _, err := n.Delete(ctx, prefix+member); !errors.Is(err, node.ErrNotFound) {
		return err
	}
	return nil
}

func members(ctx context.Context, n *node.Node) (names []string, err error) {
	decisions, err := n.List(ctx, prefix)
	for _, d := range decisions {
		names = append(names, strings.TrimPrefix(d.Key, prefix))
	}
	return names, err
}

func story(ctx context.Context, p *pair.Pair, out io.Writer) error {
	show := func(when string, n *node.Node) error {
		names, err := members(ctx, n)
		fmt.Fprintln(out, when, names)
		return err
	}
	if err := errors.Join(add(ctx, p.East, "ada"), add(ctx, p.East, "bo"), show("together:", p.West)); err != nil {
		return err
	}
	err := p.Apart(func() error {
		err := errors.Join(remove(ctx, p.East, "ada"), remove(ctx, p.East, "bo"), add(ctx, p.East, "cy"))
		time.Sleep(100 * time.Millisecond)
		return errors.Join(err, add(ctx, p.West, "bo"), add(ctx, p.West, "di"), show("east:", p.East), show("west:", p.West))
	})
	if err != nil {
		return err
	}
	return show("healed:", p.West)
}

func main() {
	if err := pair.Run(os.Stdout, story); err != nil {
		log.Fatal(err)
	}
}
