package sim_test

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
	"github.com/agreed/agreed/internal/whatif/scenario"
	"github.com/agreed/agreed/internal/whatif/simcheck"
)

// A plain machine is gap or sm with Collect, written without thrift so that
// one rule can be switched off. With its rules on it passes the search, which
// shows that the search then catches that rule's absence and nothing else.
type plain struct {
	variant
	name    string
	round   int
	decided int // the round
	closed  []bool
	inputs  map[string]agreement.Input
	stamps  map[string]int    // gap
	names   []string          // sm, in the order learned
	crossed []map[string]bool // sm, by port
}

type variant struct {
	algorithm agreement.Algorithm
	unsealed  bool // a missing frame does not close its port
	hasty     bool // sm stops at round k+1
}

func (v variant) new(cfg agreement.Config) (sim.Machine, error) {
	p := &plain{
		variant: v, name: cfg.Name, closed: make([]bool, cfg.Ports), names: []string{cfg.Name},
		inputs: map[string]agreement.Input{cfg.Name: {Name: cfg.Name, Value: cfg.Input}}, stamps: map[string]int{},
	}
	for range cfg.Ports {
		p.crossed = append(p.crossed, map[string]bool{})
	}
	return p, nil
}

func (p *plain) Halted() bool         { return p.decided > 0 }
func (p *plain) Round() int           { return p.round }
func (p *plain) Sealed(port int) bool { return p.closed[port] }

func (p *plain) Decision() (agreement.Decision, bool) {
	all := slices.SortedFunc(maps.Values(p.inputs), func(a, b agreement.Input) int { return cmp.Compare(a.Name, b.Name) })
	return agreement.Decision{Input: slices.MaxFunc(all, agreement.Input.Compare), Inputs: all, Round: p.decided}, p.Halted()
}

// Start, which also begins every later round, sends all the inputs. Gap sends
// all its stamps too, each in Stalled at the place of its name in Names.
func (p *plain) Start() []*agreement.Frame {
	p.round++
	p.stamps[p.name] = p.round
	out, inputs := make([]*agreement.Frame, len(p.closed)), slices.Collect(maps.Values(p.inputs))
	for port := range out {
		if p.closed[port] {
			continue
		}
		f := &agreement.Frame{Final: p.Halted(), Inputs: inputs}
		if p.algorithm == agreement.Gap {
			for name, stamp := range p.stamps {
				f.Names, f.Stalled = append(f.Names, name), append(f.Stalled, stamp)
			}
		} else if i := slices.IndexFunc(p.names, func(name string) bool { return !p.crossed[port][name] }); i >= 0 {
			f.Names, p.crossed[port][p.names[i]] = p.names[i:i+1], true
		}
		out[port] = f
	}
	return out
}

func (p *plain) Step(in []*agreement.Frame) []*agreement.Frame {
	told := false
	for port, f := range in {
		if f == nil || p.closed[port] {
			p.closed[port] = !p.unsealed
			continue
		}
		told = told || f.Final
		for _, input := range f.Inputs {
			p.inputs[input.Name] = input
		}
		for i, name := range f.Names {
			if p.crossed[port][name] = true; !slices.Contains(p.names, name) {
				p.names = append(p.names, name)
			}
			if p.algorithm == agreement.Gap {
				p.stamps[name] = max(p.stamps[name], f.Stalled[i])
			}
		}
	}
	if told || p.done() {
		p.decided = p.round
	}
	return p.Start()
}

func (p *plain) done() bool {
	if k := len(p.names); p.algorithm == agreement.SM {
		return p.round >= 2*k-1 || p.hasty && p.round >= k+1
	}
	distinct := map[int]bool{}
	for name, stamp := range p.stamps {
		if name != p.name {
			distinct[stamp] = true
		}
	}
	return len(distinct) < p.round
}

func (v variant) check(t *testing.T, opts simcheck.Options) *simcheck.Failure {
	t.Helper()
	opts.Run = sim.RunWith(v.new)
	report, err := simcheck.Check(t.Context(), v.algorithm, opts)
	if err != nil {
		t.Fatal(err)
	}
	return report.Failure
}

// requireCaught checks that the search fails v, and that the scenario it
// prints, read back, breaks v again but not the real algorithm.
func (v variant) requireCaught(t *testing.T, opts simcheck.Options) *scenario.Scenario {
	t.Helper()
	if f := (variant{algorithm: v.algorithm}).check(t, simcheck.Options{Nodes: 4, Lost: 1, Random: 200}); f != nil {
		t.Fatalf("fails with its rules on: %s", f.Scenario.JSON())
	}
	f := v.check(t, opts)
	if f == nil {
		t.Fatalf("not caught with %+v", opts)
	}
	t.Logf("%s", f.Scenario.JSON())
	s, err := scenario.Parse(f.Scenario.JSON())
	if err != nil {
		t.Fatal(err)
	}
	if !v.breaks(t, s) || !strings.Contains(s.About, f.Reasons[0]) {
		t.Error("the scenario does not show the fault")
	}
	for i, node := range mustRun(t, s.Config()).Nodes {
		if node.Decision.Rank != s.Expect[i].Rank {
			t.Errorf("the real algorithm decides %d at %s", node.Decision.Rank, node.Name)
		}
	}
	return s
}

// breaks reports whether v gives some node another value than s expects.
func (v variant) breaks(t *testing.T, s *scenario.Scenario) bool {
	t.Helper()
	cfg := s.Config()
	cfg.Algorithm = v.algorithm
	res, err := sim.RunWith(v.new)(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	for i, node := range res.Nodes {
		if node.Decision.Rank != s.Expect[i].Rank {
			return true
		}
	}
	return false
}

func TestTheSearchCatchesGapWithoutSealing(t *testing.T) {
	v := variant{algorithm: agreement.Gap, unsealed: true}
	for _, opts := range []simcheck.Options{{Nodes: 5, Lost: 2}, {Random: 100, Seed: 1}} {
		if s := v.requireCaught(t, opts); len(s.Inputs) > 4 || len(s.Drops) > 2 {
			t.Errorf("it shrank only to %s", s.JSON())
		}
	}
	if !v.breaks(t, readScenario(t, filepath.Join(scenarios, "unsealed.json"))) {
		t.Error("it passes the scenario written for it")
	}
}

func TestTheSearchCatchesSMThatStopsAtKPlusOne(t *testing.T) {
	v := variant{algorithm: agreement.SM, hasty: true}
	v.requireCaught(t, simcheck.Options{Random: simcheck.Defaults.Random, Seed: simcheck.Defaults.Seed})
	if !v.breaks(t, readScenario(t, filepath.Join(scenarios, "sm-hasty.json"))) {
		t.Error("it passes the scenario written for it")
	}
}
