// Package pair runs the examples of docs/modelling.md on two nodes in memory.
package pair

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/transport/mem"
)

// A Pair is two nodes, and the network between them.
type Pair struct {
	East, West *node.Node
	network    *mem.Network
}

// Run starts a pair, tells a story on it, and closes it.
func Run(out io.Writer, story func(context.Context, *Pair, io.Writer) error) error {
	p := &Pair{network: mem.NewNetwork()}
	var err error
	if p.East, err = node.Start(node.Config{Name: "east", Transport: p.network.Transport()}); err != nil {
		return err
	}
	defer p.East.Close()
	if p.West, err = node.Start(node.Config{Name: "west", Transport: p.network.Transport()}); err != nil {
		return err
	}
	defer p.West.Close()
	if err := p.await(2); err != nil {
		return err
	}
	return story(context.Background(), p, out)
}

// Apart splits the network, does some work, and waits until the nodes have met again.
func (p *Pair) Apart(work func() error) error {
	p.network.Partition([]string{"east"}, []string{"west"})
	if err := p.await(1); err != nil {
		return err
	}
	if err := work(); err != nil {
		return err
	}
	p.network.Heal()
	return p.await(2)
}

func (p *Pair) await(members int) error {
	settled := func(s node.Status) bool { return s.Serving && !s.Merging && len(s.Members) == members }
	for start := time.Now(); time.Since(start) < time.Minute; time.Sleep(10 * time.Millisecond) {
		if settled(p.East.Status()) && settled(p.West.Status()) {
			return nil
		}
	}
	return errors.New("the nodes did not settle in a minute")
}
