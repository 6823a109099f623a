// Lease shows a claim that lapses unless it is renewed, and that a split gives two holders.
//
//	go run ./examples/modelling/lease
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

const ttl = 2 * time.Second

// A lease is one worker's claim to a job.
type lease struct {
	node    *node.Node
	worker  string
	version node.Version // of its last write; empty unless it is the holder
}

// hold takes the lease or renews it, and reports whether this worker has it.
func (l *lease) hold(ctx context.Context) (held bool, err error) {
	var d node.Decision
	if l.version == "" {
		d, held, err = l.node.Propose(ctx, "lease/report", []byte(l.worker), node.WithTTL(ttl))
	} else {
		d, err = l.node.Replace(ctx, "lease/report", []byte(l.worker), l.version, node.WithTTL(ttl))
		held = err == nil
	}
	if l.version = ""; held {
		l.version = d.Version
	}
	if errors.Is(err, node.ErrVersionMismatch) {
		return false, nil // it lapsed, or lost at a heal
	}
	return held, err
}

func story(ctx context.Context, p *pair.Pair, out io.Writer) error {
	east, west := &lease{node: p.East, worker: "east"}, &lease{node: p.West, worker: "west"}
	try := func(when string) error {
		eastHolds, eastErr := east.hold(ctx)
		westHolds, westErr := west.hold(ctx)
		fmt.Fprintf(out, "%s: east %t, west %t\n", when, eastHolds, westHolds)
		return errors.Join(eastErr, westErr)
	}
	if err := try("together"); err != nil {
		return err
	}
	err := p.Apart(func() error {
		for range 5 { // until the lease has lapsed in the west
			if _, err := east.hold(ctx); err != nil {
				return err
			}
			time.Sleep(ttl / 4)
		}
		return try("apart")
	})
	if err != nil {
		return err
	}
	return try("healed")
}

func main() {
	if err := pair.Run(os.Stdout, story); err != nil {
		log.Fatal(err)
	}
}
