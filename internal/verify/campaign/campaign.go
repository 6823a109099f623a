//go:build linux

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/verify/campaign/check"
	"github.com/agreed/agreed/internal/verify/campaign/lab"
	"github.com/agreed/agreed/internal/verify/campaign/plan"
)

// judgeTime is how long Porcupine may take over one key.
const judgeTime = time.Minute

// campaign runs episodes until its time is up, or a promise is broken.
func campaign(ctx context.Context, l *lab.Lab, o options) error {
	var total tally
	costs := map[plan.Kind]slowFigures{}
	state := check.State{}
	for number, end := o.first, time.Now().Add(o.share()); time.Now().Before(end); number++ {
		e := &episode{Episode: plan.Draw(l.Layout, o.turns(), o.seed, number), lab: l, prefix: fmt.Sprintf("e%d/", number), displaced: map[string]bool{}}
		say("%s: episode %d, %s", o.inside, number, e.Kind)
		var err error
		if state, err = e.run(ctx, o.seed+number, state); err != nil {
			return errors.Join(fmt.Errorf("episode %d over %s: %w", number, o.inside, err), e.saveHistory())
		}
		if o.keep {
			if err := e.saveHistory(); err != nil {
				return err
			}
		}
		say("  kept its promises: %v", e.tally(tally{}))
		total = e.tally(total)
		if e.Slow != "" {
			say("  %v", e.figures(slowFigures{}))
			costs[e.Kind] = e.figures(costs[e.Kind])
		}
	}
	say("%s: %d episodes: %v", o.inside, total.episodes, total)
	for _, kind := range slices.Sorted(maps.Keys(costs)) {
		say("%s: %s: %v", o.inside, kind, costs[kind])
	}
	return nil
}

type episode struct {
	plan.Episode
	lab *lab.Lab
	// prefix starts the keys of this episode, which no later one writes.
	prefix    string
	history   []check.Call
	displaced map[string]bool // by value
	slowdowns []slowdown
}

// run takes the state that the last episode left, and returns its own.
func (e *episode) run(ctx context.Context, seed uint64, before check.State) (check.State, error) {
	work, err := startWorkload(ctx, e.lab, e.prefix, e.Slow, seed)
	if err != nil {
		return nil, err
	}
	err = e.inflict(ctx, work)
	e.history = work.stop()
	if err != nil {
		return nil, err
	}
	after, err := e.settle(ctx)
	if err != nil {
		return nil, err
	}
	e.history = append(e.history, work.readBack(ctx)...)
	return after, errors.Join(e.collectReports(ctx), e.judge(before, after))
}

// settle waits for one group, one leader and one state, and returns the state.
func (e *episode) settle(ctx context.Context) (check.State, error) {
	if err := awaitOneGroup(ctx, e.lab); err != nil {
		return nil, err
	}
	states := map[string]check.State{}
	err := await(ctx, func() error {
		for _, node := range e.lab.Nodes {
			decisions, err := lab.Ask[[]api.Decision](ctx, e.lab, node, api.PathKeys)
			if err != nil {
				return err
			}
			states[node] = check.StateOf(decisions)
		}
		return check.OneState(states)
	})
	return states[e.lab.Nodes[0]], err
}

// collectReports reads the displacements that the nodes remember. That memory is
// short and does not outlast a process, so it is read before each fault.
func (e *episode) collectReports(ctx context.Context) error {
	return await(ctx, func() error {
		for _, node := range e.lab.Nodes {
			reports, err := lab.Ask[[]api.Displacement](ctx, e.lab, node, api.PathDisplaced)
			if err != nil {
				return err
			}
			for _, r := range reports {
				if strings.HasPrefix(r.Lost.Key, e.prefix) && !r.Lost.Deleted {
					e.displaced[string(r.Lost.Value)] = true
				}
			}
		}
		return nil
	})
}

func (e *episode) judge(before, after check.State) error {
	final, earlier := map[string]string{}, check.State{}
	for key, entry := range after {
		if strings.HasPrefix(key, e.prefix) {
			final[key] = entry.Value
		} else {
			earlier[key] = entry
		}
	}
	healthy, slow := e.callsBySpeed()
	faults := []error{
		check.CallsEnd(healthy, lab.CallTimeout), check.CallsEnd(slow, slowCallTimeout), e.othersWentOn(),
		check.OnlyWritten(e.history, final, !e.Kind.Linearizable()),
	}
	if err := check.Same(before, earlier); err != nil {
		faults = append(faults, fmt.Errorf("keys of earlier episodes changed: %w", err))
	}
	if !slices.ContainsFunc(e.history, func(c check.Call) bool { return c.Op != check.Get && c.Outcome == check.Done }) {
		faults = append(faults, errors.New("no write was acknowledged"))
	}
	traceable := slices.DeleteFunc(slices.Clone(e.history), func(c check.Call) bool { return strings.HasPrefix(c.Key, e.prefix+freeKeys) })
	if e.Kind.Linearizable() {
		// With no split, a report excuses nothing.
		faults = append(faults, check.Kept(traceable, final, nil), check.Linearizable(e.history, judgeTime, e.lab.Dir))
	} else {
		faults = append(faults, check.Kept(traceable, final, slices.Collect(maps.Keys(e.displaced))))
	}
	return errors.Join(faults...)
}

func (e *episode) saveHistory() error {
	file, err := os.Create(filepath.Join(e.lab.Dir, "history.jsonl"))
	if err != nil {
		return err
	}
	encoder := json.NewEncoder(file)
	for _, c := range e.history {
		if err = encoder.Encode(c); err != nil {
			break
		}
	}
	return errors.Join(err, file.Close())
}

type tally struct {
	episodes, faults, calls, writes, unknown, displaced int
	longest                                             time.Duration
}

// tally adds the episode's counts to t.
func (e *episode) tally(t tally) tally {
	t.episodes++
	t.faults += len(e.Steps)
	t.calls += len(e.history)
	t.displaced += len(e.displaced)
	for _, c := range e.history {
		t.longest = max(t.longest, c.End-c.Start)
		if c.Outcome == check.Unknown {
			t.unknown++
		} else if c.Outcome == check.Done && c.Op != check.Get {
			t.writes++
		}
	}
	return t
}

func (t tally) String() string {
	return fmt.Sprintf("%d faults, %d calls (longest %v), %d writes acknowledged, %d of unknown outcome, %d reported displaced",
		t.faults, t.calls, t.longest.Round(time.Millisecond), t.writes, t.unknown, t.displaced)
}
