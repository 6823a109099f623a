package agreement_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
	"github.com/agreed/agreed/codec"
	"github.com/agreed/agreed/internal/whatif/simcheck"
)

// A lane is one direction of a link. Its queue has an entry for each of the
// sender's rounds, which is nil where the receiver's wait would run out.
type lane struct {
	from, to *runner
	queue    frames
	sent     frames
	encoded  [][]byte // each of sent, as it was when it was sent
	lossy    bool
}

type runner struct {
	*agreement.Machine
	name    string
	in, out []*lane
}

// An asyncRun lets each node step at its own pace, as a real network does.
type asyncRun struct {
	cfg      sim.Config
	rng      *rand.Rand
	nodes    []*runner
	finishes int
	noticed  []sim.Drop // the drops in rounds that their receivers ended with Step
}

func runAsync(t *testing.T, cfg sim.Config, rng *rand.Rand) *asyncRun {
	r := &asyncRun{cfg: cfg, rng: rng}
	byName := make(map[string]*runner)
	for _, in := range cfg.Nodes {
		byName[in.Name] = &runner{name: in.Name}
		r.nodes = append(r.nodes, byName[in.Name])
	}
	for _, l := range cfg.Links {
		a, b := byName[l.A], byName[l.B]
		there, back := &lane{from: a, to: b}, &lane{from: b, to: a}
		a.out, a.in, b.out, b.in = append(a.out, there), append(a.in, back), append(b.out, back), append(b.in, there)
	}
	for i, n := range r.nodes {
		c := agreement.Config{
			Name: n.name, Input: cfg.Nodes[i].Value, Ports: len(n.out),
			Algorithm: cfg.Algorithm, Collect: cfg.Collect, Bound: len(r.nodes) - 1,
		}
		for _, l := range n.out {
			c.Neighbors = append(c.Neighbors, l.to.name)
		}
		n.Machine = newMachine(t, c)
		r.send(n, n.Start())
	}
	for tries := 0; slices.ContainsFunc(r.nodes, func(n *runner) bool { return !n.Halted() }); tries++ {
		if tries > 1e6 {
			t.Fatal("the run is stuck")
		}
		if n := r.nodes[rng.IntN(len(r.nodes))]; !n.Halted() && !r.finish(n) {
			r.step(n)
		}
	}
	return r
}

func (r *asyncRun) send(n *runner, out frames) {
	for port, f := range out {
		l := n.out[port]
		if f != nil {
			l.sent, l.encoded = append(l.sent, f), append(l.encoded, codec.AppendFrame(nil, f))
			if slices.Contains(r.cfg.Drops, sim.Drop{Round: n.Round(), From: n.name, To: l.to.name}) {
				f, l.lossy, n.in[port].lossy = nil, true, true
			}
		}
		l.queue = append(l.queue, f)
	}
}

func (r *asyncRun) finish(n *runner) bool {
	port := r.rng.IntN(len(n.in))
	if len(n.in[port].queue) == 0 {
		return false
	}
	out := n.Finish(port, n.in[port].queue[0])
	if out != nil {
		r.finishes++
		r.send(n, out)
	}
	return out != nil
}

// step ends n's round if every port that is not sealed is accounted for.
func (r *asyncRun) step(n *runner) {
	for port, l := range n.in {
		if len(l.queue) == 0 && !n.Sealed(port) && !l.from.Halted() {
			return
		}
	}
	in := make(frames, len(n.in))
	for port, l := range n.in {
		if len(l.queue) > 0 {
			in[port], l.queue = l.queue[0], l.queue[1:]
		}
		if hop := (sim.Drop{Round: n.Round(), From: l.from.name, To: n.name}); slices.Contains(r.cfg.Drops, hop) {
			r.noticed = append(r.noticed, hop)
		}
	}
	r.send(n, n.Step(in))
}

// A node that finishes early never learns whether the round's other frames
// came, so the run is the lock-step one in which they did.
func TestNodesAtTheirOwnPaceDecideAsInLockStep(t *testing.T) {
	const seed = 11
	for _, a := range agreement.Algorithms() {
		finishes := 0
		for i := range 200 {
			cfg := simcheck.Draw(seed, i).Config()
			cfg.Algorithm, cfg.Collect, cfg.Cuts = a, i%3 > 0, nil
			r := runAsync(t, cfg, rand.New(rand.NewPCG(seed, uint64(i))))
			finishes += r.finishes
			cfg.Drops = r.noticed
			want, err := sim.Run(t.Context(), cfg)
			if err != nil || want.Violations != nil {
				t.Fatalf("%v, seed %d, draw %d: %+v, %v", a, seed, i, want, err)
			}
			for j, n := range r.nodes {
				if err := n.check(want.Nodes[j].Decision); err != nil {
					t.Fatalf("%v, seed %d, draw %d, node %s: %v", a, seed, i, n.name, err)
				}
			}
		}
		// The nodes of a component nearly always end sm in the same round.
		if early := a != agreement.Fast && a != agreement.OL; a != agreement.SM && early != (finishes > 0) {
			t.Errorf("%v finished early %d times", a, finishes)
		}
	}
}

func (n *runner) check(want agreement.Decision) error {
	if got, _ := n.Decision(); got.Name != want.Name || names(got.Inputs) != names(want.Inputs) || got.Round != want.Round {
		return fmt.Errorf("decided %+v, want %+v", got, want)
	}
	for port, l := range n.out {
		if n.Sealed(port) && !l.lossy {
			return fmt.Errorf("sealed the healthy link to %s", l.to.name)
		}
		if err := l.checkFrames(); err != nil {
			return fmt.Errorf("to %s: %w", l.to.name, err)
		}
	}
	return nil
}

// checkFrames finds a frame that changed after it was sent, or a fact sent twice.
func (l *lane) checkFrames() error {
	var facts []string
	for i, f := range l.sent {
		if now := codec.AppendFrame(nil, f); !bytes.Equal(now, l.encoded[i]) {
			return fmt.Errorf("frame %d was %x and is now %x", i+1, l.encoded[i], now)
		}
		facts = slices.Concat(facts, tag("input", f.Inputs), tag("name", f.Names), tag("list", f.Lists),
			tag("failed", f.Failed), tag("delivered", f.Delivered), tag("decided", f.Decided))
	}
	slices.Sort(facts)
	if len(slices.Compact(slices.Clone(facts))) != len(facts) {
		return fmt.Errorf("something was sent twice among %q", facts)
	}
	return nil
}

func tag[T any](kind string, facts []T) (tagged []string) {
	for _, fact := range facts {
		tagged = append(tagged, fmt.Sprint(kind, fact))
	}
	return tagged
}
