package scenario

import (
	"context"
	"fmt"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
	"github.com/agreed/agreed/codec"
)

// Config returns the scenario as the simulator takes it. Every frame goes
// through the codec, as on a real network.
func (s *Scenario) Config() sim.Config {
	names := s.Graph.Names()
	cfg := sim.Config{
		Algorithm: s.Algorithm, Collect: s.Collect, Bound: s.Bound,
		Encode: codec.AppendFrame, Decode: codec.DecodeFrame,
	}
	for i, input := range s.Inputs {
		cfg.Nodes = append(cfg.Nodes, agreement.Input{Name: names[i], Value: agreement.Value{Rank: input.Rank, Data: []byte(input.Text)}})
	}
	for _, link := range s.Graph.Links {
		cfg.Links = append(cfg.Links, sim.Link{A: names[link[0]], B: names[link[1]]})
	}
	for _, d := range s.Drops {
		cfg.Drops = append(cfg.Drops, sim.Drop{Round: d.Round, From: names[d.From], To: names[d.To]})
	}
	for _, c := range s.Cuts {
		cfg.Cuts = append(cfg.Cuts, sim.Cut{Round: c.Round, A: names[c.Between[0]], B: names[c.Between[1]]})
	}
	return cfg
}

// A Run is a scenario that has been played.
type Run struct {
	*sim.Result
	Scenario Scenario
	// Broken says how each broken promise and each unmet expectation was broken.
	Broken []string

	index map[string]int
}

// Play runs the scenario. Progress may be nil; it is told after each round
// how many nodes have halted.
func (s *Scenario) Play(ctx context.Context, progress func(round, halted int)) (*Run, error) {
	cfg := s.Config()
	cfg.Progress = progress
	result, err := sim.Run(ctx, cfg)
	if err != nil {
		return nil, err
	}
	r := &Run{Result: result, Scenario: *s, index: make(map[string]int, len(result.Nodes))}
	for i, node := range result.Nodes {
		r.index[node.Name] = i
	}
	for _, violation := range result.Violations {
		r.Broken = append(r.Broken, violation.String())
	}
	for i, node := range result.Nodes {
		want, expected := s.Expect[i]
		if got, decided := r.Decision(i); expected && decided && got != want && r.ExpectApplies() {
			r.Broken = append(r.Broken, fmt.Sprintf("expect: %q decided %v, not %v", node.Name, got, want))
		}
	}
	return r, nil
}

// ExpectApplies reports whether the algorithm is one of the four that always
// decide alike. The other two may hear less from a node that is later cut off.
func (r *Run) ExpectApplies() bool {
	return r.Scenario.Algorithm != agreement.ES && r.Scenario.Algorithm != agreement.OL
}

// Index returns the index of the node with this name.
func (r *Run) Index(name string) int { return r.index[name] }

// Decision returns a node's decision in the form in which it was an input.
func (r *Run) Decision(node int) (v Value, decided bool) {
	d := r.Nodes[node].Decision
	isText := r.Scenario.Inputs[r.index[d.Name]].IsText
	return Value{Rank: d.Rank, Text: string(d.Data), IsText: isText}, d.Round > 0
}

// Replay returns the scenario to save. If it expects nothing yet, and the
// run's decisions are those that an expect describes, it expects them.
func (r *Run) Replay() *Scenario {
	s := r.Scenario
	if s.Expect == nil && s.Bound == 0 && r.ExpectApplies() && len(r.Broken) == 0 {
		s.Expect = make(map[int]Value, len(r.Nodes))
		for i := range r.Nodes {
			s.Expect[i], _ = r.Decision(i)
		}
	}
	return &s
}
