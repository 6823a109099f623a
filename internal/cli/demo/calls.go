package demo

import (
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/agreed/agreed/node"
)

// key is what the nodes decide.
const key = "color"

// A call is what a node is asked to do.
type call struct {
	text string
	do   func(context.Context, *member) (d node.Decision, won bool, err error)
}

func propose(value string) call {
	return call{"propose " + value, func(ctx context.Context, m *member) (node.Decision, bool, error) {
		return m.Propose(ctx, key, []byte(value))
	}}
}

func put(value string) call {
	return call{"put " + value, func(ctx context.Context, m *member) (node.Decision, bool, error) {
		d, err := m.Put(ctx, key, []byte(value))
		return d, false, err
	}}
}

func get() call {
	return call{"get", func(ctx context.Context, m *member) (node.Decision, bool, error) {
		d, err := m.Get(ctx, key)
		return d, false, err
	}}
}

// ask makes the calls at once, and then has every other node read the key.
func (c *cluster) ask(ctx context.Context, calls map[*member]call) ([]Row, error) {
	return c.askThen(ctx, calls, get())
}

// askThen makes the calls at once, and then has every other node make the last.
func (c *cluster) askThen(ctx context.Context, calls map[*member]call, last call) ([]Row, error) {
	rows := make([]Row, len(c.members))
	var running errgroup.Group
	for i, m := range c.members {
		if call, ok := calls[m]; ok {
			running.Go(func() error { return rows[i].fill(ctx, m, call) })
		}
	}
	if err := running.Wait(); err != nil {
		return nil, err
	}
	for i, m := range c.members {
		if _, ok := calls[m]; !ok {
			if err := rows[i].fill(ctx, m, last); err != nil {
				return nil, err
			}
		}
	}
	return rows, nil
}

func (r *Row) fill(ctx context.Context, m *member, c call) error {
	start := time.Now()
	d, won, err := c.do(ctx, m)
	if err != nil {
		return fmt.Errorf("%s on node %s: %w", c.text, m.name, err)
	}
	*r = Row{Node: m.name, Call: c.text, Value: string(d.Value), Millis: millisSince(start), Won: won, version: d.Version}
	for _, rival := range d.Rivals {
		r.Rivals = append(r.Rivals, string(rival.Value))
	}
	group, err := m.Group(ctx)
	r.Members, r.Leader = group.Members, group.Leader
	return err
}

func millisSince(start time.Time) float64 { return float64(time.Since(start).Microseconds()) / 1000 }

func oneDecision(rows []Row, value string) bool {
	return every(rows, func(r Row) bool { return r.version == rows[0].version && r.Value == value })
}

// oneGroup reports whether the rows' nodes are a group, led by one of them.
func oneGroup(rows []Row) bool {
	var all []string
	for _, r := range rows {
		all = append(all, r.Node)
	}
	return slices.Contains(all, rows[0].Leader) &&
		every(rows, func(r Row) bool { return slices.Equal(r.Members, all) && r.Leader == rows[0].Leader })
}
