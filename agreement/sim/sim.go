// Package sim runs a network of agreement machines in lock-step, loses the
// frames that you choose, and judges the outcome. A run is deterministic, and
// takes no more time than its arithmetic.
//
//	result, err := sim.Run(ctx, sim.Config{
//		Nodes: inputs,
//		Links: []sim.Link{{A: "a", B: "b"}, {A: "b", B: "c"}},
//		Drops: []sim.Drop{{Round: 1, From: "c", To: "b"}},
//	})
//
// An error means that the run could not be made. What it showed is in the
// [Result], whose Violations are empty if every promise was kept. To replay
// any run, an adversary's too, give its Lost as the Drops.
package sim

import (
	"context"
	"errors"
	"fmt"

	"github.com/agreed/agreed/agreement"
)

// machine is what a run needs of an *agreement.Machine. Tests put faulty ones
// behind it, to show that the judge notices.
type machine interface {
	Start() []*agreement.Frame
	Step(in []*agreement.Frame) []*agreement.Frame
	Halted() bool
	Round() int
	Decision() (agreement.Decision, bool)
	Sealed(port int) bool
}

// Run makes one run. It fails if cfg is wrong, if a frame does not decode, or
// if ctx ends first.
func Run(ctx context.Context, cfg Config) (*Result, error) {
	return runWith(ctx, cfg, agreement.New)
}

type run struct {
	cfg      Config
	net      *network
	machines []machine
	out, in  [][]*agreement.Frame // by node, then port
	wire     wire
	result   Result
}

func runWith[M machine](ctx context.Context, cfg Config, newMachine func(agreement.Config) (M, error)) (*Result, error) {
	if cfg.Decode != nil && cfg.Encode == nil {
		return nil, errors.New("a Decode function needs an Encode function")
	}
	net, err := newNetwork(&cfg)
	if err != nil {
		return nil, err
	}
	if cfg.Bound == 0 {
		cfg.Bound = max(1, len(cfg.Nodes)-1)
	}
	r := &run{cfg: cfg, net: net, wire: wire{encode: cfg.Encode, decode: cfg.Decode}}
	for i, node := range cfg.Nodes {
		m, err := newMachine(r.nodeConfig(i))
		if err != nil {
			return nil, fmt.Errorf("node %q: %w", node.Name, err)
		}
		r.machines = append(r.machines, m)
		r.out = append(r.out, m.Start())
		r.in = append(r.in, make([]*agreement.Frame, len(net.ports[i])))
	}
	if err := r.play(ctx); err != nil {
		return nil, err
	}
	return r.report(), nil
}

func (r *run) nodeConfig(i int) agreement.Config {
	node, ports := r.cfg.Nodes[i], r.net.ports[i]
	cfg := agreement.Config{
		Name: node.Name, Input: node.Value, Ports: len(ports),
		Algorithm: r.cfg.Algorithm, Collect: r.cfg.Collect, Bound: r.cfg.Bound,
	}
	if !r.cfg.HideNeighbors {
		cfg.Neighbors = make([]string, len(ports))
		for port, e := range ports {
			cfg.Neighbors[port] = r.cfg.Nodes[e.peer].Name
		}
	}
	return cfg
}

// play runs rounds until every node has halted and sent its last, or until
// those that have not are hopelessly late.
func (r *run) play(ctx context.Context) error {
	giveUp := r.patience()
	for round := 1; ; round++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := r.deliver(round); err != nil {
			return err
		}
		halted := r.step(round)
		if r.cfg.Progress != nil {
			r.cfg.Progress(round, halted)
		}
		if halted == len(r.machines) || round >= giveUp {
			return nil
		}
	}
}

// patience is twice the bound on rounds under the greatest possible stretch.
func (r *run) patience() int {
	return max(r.cfg.Bound, 2*boundsFor(&r.cfg, len(r.cfg.Nodes)-1).HaltRound)
}

// deliver moves this round's frames from out to in, less those that are lost.
func (r *run) deliver(round int) error {
	busy := 0
	for node, frames := range r.out {
		r.wire.forget()
		for port, f := range frames {
			if f == nil {
				continue
			}
			e := &r.net.ports[node][port]
			if l := &r.net.links[e.link]; l.lastUsed != round {
				l.lastUsed = round
				busy++
			}
			if err := r.send(round, node, e, f); err != nil {
				return err
			}
		}
	}
	r.result.PeakLinks = max(r.result.PeakLinks, busy)
	return nil
}

func (r *run) send(round, node int, e *end, f *agreement.Frame) error {
	hop := Drop{round, r.cfg.Nodes[node].Name, r.cfg.Nodes[e.peer].Name}
	f, size, err := r.wire.carry(f)
	if err != nil {
		return fmt.Errorf("round %d, from %q to %q: %w", round, hop.From, hop.To, err)
	}
	r.result.Frames++
	r.result.Bytes += int64(size)
	r.result.MaxFrameBytes = max(r.result.MaxFrameBytes, size)
	if r.net.loses(e, round) || r.cfg.Lose != nil && r.cfg.Lose(hop, f) {
		r.net.links[e.link].failed = true
		r.result.Lost = append(r.result.Lost, hop)
		return nil
	}
	r.in[e.peer][e.peerPort] = f
	return nil
}

// step ends the round at every node, and counts those with nothing more to do.
func (r *run) step(round int) (halted int) {
	for i, m := range r.machines {
		r.out[i] = nil
		if !m.Halted() {
			r.out[i] = m.Step(r.in[i])
		}
		clear(r.in[i])
		if m.Halted() && m.Round() <= round {
			halted++
		}
	}
	return halted
}
