package measure

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/agreed/agreed/bench/internal/system"
	"github.com/agreed/agreed/node"
)

// sides puts the leader on the smaller side of a split.
func (l *load) sides() (majority, minority []int) {
	nodes := make([]int, l.Nodes)
	for i := range nodes {
		nodes[i] = (l.leader + i) % l.Nodes
	}
	few := (l.Nodes - 1) / 2
	return nodes[few:], nodes[:few]
}

// recovery splits a cluster just after a write, so that every system's silence
// begins with the split.
func recovery(ctx context.Context, s Settings, name string) (row Row, err error) {
	s.Splittable = true
	l, err := start(ctx, name, s.Options)
	if err != nil {
		return row, err
	}
	var calls sync.WaitGroup
	defer calls.Wait() // some end only when their cluster does
	defer l.Close()
	if _, err := l.latencies(ctx, 200*time.Millisecond, leastWrites); err != nil {
		return row, err
	}
	probing, stop := context.WithTimeout(ctx, patience)
	defer stop()
	majority, minority := l.sides()
	l.Network.Split(minority)
	began := time.Now()

	lesser := make(chan time.Duration, 1)
	go func() { lesser <- l.firstDecision(probing, &calls, minority, began) }()
	row.MajorityMs = milliseconds(l.firstDecision(probing, &calls, majority, began))
	const grace = time.Second // for the minority, once the majority has decided
	defer time.AfterFunc(grace, stop).Stop()
	row.MinorityMs = milliseconds(<-lesser)
	if ctx.Err() == nil && row.MajorityMs == 0 {
		return row, errors.New("the majority never decided")
	}
	return row, ctx.Err()
}

// firstDecision returns how long after began a write at one of the nodes first
// succeeded, or zero. It keeps making new calls, at each node in turn, so that
// no client's timeout counts against its system.
func (l *load) firstDecision(ctx context.Context, calls *sync.WaitGroup, nodes []int, began time.Time) time.Duration {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	decided := make(chan time.Duration, 1)
	ticker := time.NewTicker(5 * time.Millisecond)
	defer ticker.Stop()
	for turn := 0; ; turn++ {
		calls.Go(func() {
			if l.write(ctx, nodes[turn%len(nodes)]) == nil {
				select {
				case decided <- time.Since(began):
				default:
				}
			}
		})
		select {
		case took := <-decided:
			return took
		case <-ctx.Done():
			return 0
		case <-ticker.C:
		}
	}
}

const differingKeys = 10

// heal writes half of the differing keys on each side of a split.
func heal(ctx context.Context, s Settings, name string) (row Row, err error) {
	s.Splittable = true
	l, err := startFilled(ctx, name, s.Options, s.Keys)
	if err != nil {
		return row, err
	}
	defer l.Close()
	ctx, cancel := context.WithTimeout(ctx, 2*patience)
	defer cancel()
	if err := l.diverge(ctx); err != nil {
		return row, err
	}
	nodes := l.agreed()
	before := nodes.Totals()
	l.Network.Heal()
	began := time.Now()
	if err := system.Await(ctx, "the links", nodes.Linked); err != nil {
		return row, err
	}
	row.RelinkMs = milliseconds(time.Since(began))
	if err := l.awaitReplicas(ctx, differingKeys); err != nil {
		return row, err
	}
	row.HealMs, row.HealBytes = milliseconds(time.Since(began)), float64(nodes.Totals().BytesSent-before.BytesSent)
	row.Keys = s.Keys
	return row, nil
}

func (l *load) diverge(ctx context.Context) error {
	majority, minority := l.sides()
	l.Network.Split(minority)
	for i := range differingKeys {
		if err := l.write(ctx, [][]int{majority, minority}[i%2][0]); err != nil {
			return err
		}
	}
	if l.Read(ctx, majority[0], key(l.written.Load())) != nil {
		return errors.New("a write crossed the split")
	}
	return system.Await(ctx, "both sides to settle", func() bool {
		return !slices.ContainsFunc(l.agreed(), func(n *node.Node) bool { return len(n.Status().Members) == l.Nodes })
	})
}
