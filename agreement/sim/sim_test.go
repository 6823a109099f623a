package sim_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
	"github.com/agreed/agreed/internal/whatif/scenario"
	"github.com/agreed/agreed/internal/whatif/simcheck"
	"github.com/agreed/agreed/internal/whatif/topology"
)

const scenarios = "../../internal/whatif/scenario/testdata"

func on(g *topology.Graph) sim.Config { return scenario.New(g).Config() }

func mustRun(tb testing.TB, cfg sim.Config) *sim.Result {
	tb.Helper()
	res, err := sim.Run(tb.Context(), cfg)
	if err != nil {
		tb.Fatal(err)
	}
	if res.Violations != nil {
		tb.Fatalf("%v on %v, losing %v: %v", cfg.Algorithm, cfg.Links, res.Lost, res.Violations)
	}
	return res
}

func readScenario(t *testing.T, path string) *scenario.Scenario {
	t.Helper()
	s, err := scenario.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestEveryScenarioGivesItsExpectedResult(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join(scenarios, "*.json"))
	if err != nil || len(paths) < 13 {
		t.Fatalf("found %d scenarios: %v", len(paths), err)
	}
	for _, path := range paths {
		s := readScenario(t, path)
		cfg := s.Config()
		for _, cfg.Algorithm = range agreement.Algorithms() {
			for _, cfg.Collect = range []bool{false, true} {
				res := mustRun(t, cfg)
				if cfg.Algorithm == agreement.ES || cfg.Algorithm == agreement.OL {
					continue // they keep the promises, but need not decide as flooding does
				}
				for i, node := range res.Nodes {
					if want := s.Expect[i].Rank; node.Decision.Rank != want {
						t.Errorf("%s, %v: %s decided %d, want %d", path, cfg.Algorithm, node.Name, node.Decision.Rank, want)
					}
				}
			}
		}
	}
}

// The search in simcheck always collects, and always names the neighbors.
func TestCollectAndNeighborsChangeNoDecision(t *testing.T) {
	const seed = 5
	for _, a := range agreement.Algorithms() {
		for i := range 150 {
			cfg := simcheck.Draw(seed, i).Config()
			cfg.Algorithm, cfg.Collect = a, true
			want := mustRun(t, cfg)
			cfg.Collect, cfg.HideNeighbors = false, a != agreement.OL
			if a == agreement.Fast { // and the least bound that it may be given
				cfg.Bound = max(1, want.Stretch)
			}
			for j, node := range mustRun(t, cfg).Nodes {
				if d := node.Decision; d.Name != want.Nodes[j].Decision.Name || d.Inputs != nil {
					t.Fatalf("%v, seed %d, draw %d: %s decided %+v, want %+v", a, seed, i, node.Name, d, want.Nodes[j].Decision)
				}
			}
		}
	}
}

func TestTheResultDescribesTheRun(t *testing.T) {
	cfg := on(topology.Ring(5))
	cfg.Cuts = []sim.Cut{{Round: 9, A: "2", B: "3"}, {Round: 1, A: "3", B: "2"}}
	cfg.Drops = []sim.Drop{{Round: 1, From: "5", To: "1"}, {Round: 99, From: "1", To: "2"}}
	var progress []int
	cfg.Progress = func(_, halted int) { progress = append(progress, halted) }
	cfg.Encode, cfg.Decode = func(dst []byte, _ *agreement.Frame) []byte { return append(dst, 0, 0) }, nil
	res := mustRun(t, cfg)

	got := fmt.Sprint(res.Lost, res.Failed, res.Stretch, res.Rounds, res.Bounds, res.PeakLinks, res.UsedLinks, progress)
	if want := "[1:2>3 1:3>2 1:5>1] [2-3 5-1] 4 5 {5 6 5} 5 5 [0 0 2 3 5]"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if res.Frames != 10+7+6+4 || res.Bytes != int64(2*res.Frames) || res.MaxFrameBytes != 2 {
		t.Errorf("%d frames, %d bytes, at most %d", res.Frames, res.Bytes, res.MaxFrameBytes)
	}
	var nodes []string
	for _, n := range res.Nodes {
		nodes = append(nodes, fmt.Sprint(n.Component, n.Decision.Rank, n.Sealed))
	}
	if got, want := strings.Join(nodes, ", "), "0 2 [5], 0 2 [3], 1 5 [2], 1 5 [], 1 5 [1]"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestBoundsAreTheDocumentedOnes(t *testing.T) {
	cfg := on(topology.Complete(6)) // n is 6, m is 15 and λ is 1
	var got []sim.Bounds
	for _, cfg.Algorithm = range agreement.Algorithms() {
		got = append(got, mustRun(t, cfg).Bounds)
	}
	if want := "[{2 3 15} {5 5 15} {11 12 15} {26 27 15} {2 3 15} {181 182 11}]"; fmt.Sprint(got) != want {
		t.Errorf("got  %v\nwant %s", got, want)
	}
}

func TestAnAdversarysRunIsReplayedFromWhatItLost(t *testing.T) {
	cfg := on(topology.Grid(3, 3))
	cfg.Lose = func(hop sim.Drop, f *agreement.Frame) bool { // keep the greatest input from node 1
		return hop.To == "1" && len(f.Inputs) > 0 && f.Inputs[0].Name == "9"
	}
	first := mustRun(t, cfg)
	if len(first.Lost) != 2 || first.Nodes[0].Decision.Rank == 9 || first.Nodes[1].Decision.Rank != 9 {
		t.Fatalf("lost %v; nodes %+v", first.Lost, first.Nodes)
	}
	cfg.Lose, cfg.Drops = nil, first.Lost
	if again := mustRun(t, cfg); !reflect.DeepEqual(first, again) {
		t.Errorf("first %+v\nagain %+v", first, again)
	}
}

func TestFastBelowTheStretchDisagreesWithoutBreakingAPromise(t *testing.T) {
	cfg := on(topology.Path(5))
	cfg.Algorithm = agreement.Fast
	for bound, want := range map[int]bool{3: false, 4: true} {
		cfg.Bound = bound
		if res := mustRun(t, cfg); res.Agreed != want || res.Rounds != bound {
			t.Errorf("bound %d: agreed is %v after %d rounds", bound, res.Agreed, res.Rounds)
		}
	}
}

func TestRunNamesWhatIsWrong(t *testing.T) {
	for want, spoil := range map[string]func(*sim.Config){
		"no nodes":                            func(c *sim.Config) { c.Nodes = nil },
		"the limit is 4096":                   func(c *sim.Config) { c.Nodes = make([]agreement.Input, 4097) },
		`two nodes are named "1"`:             func(c *sim.Config) { c.Nodes[2].Name = "1" },
		`link 2, between "2" and "x": node`:   func(c *sim.Config) { c.Links[1].B = "x" },
		"linked to itself":                    func(c *sim.Config) { c.Links[1].B = "2" },
		"linked already":                      func(c *sim.Config) { c.Links[1].B = "1" },
		`drop 1: there is no link between "1`: func(c *sim.Config) { c.Drops = []sim.Drop{{Round: 1, From: "1", To: "3"}} },
		"cut 1: round is 0":                   func(c *sim.Config) { c.Cuts = []sim.Cut{{A: "1", B: "2"}} },
		"ol needs the name":                   func(c *sim.Config) { c.Algorithm, c.HideNeighbors = agreement.OL, true },
		"needs an Encode":                     func(c *sim.Config) { c.Encode = nil },
		`round 1, from "1" to "2": decode`:    func(c *sim.Config) { c.Encode = func([]byte, *agreement.Frame) []byte { return nil } },
	} {
		cfg := on(topology.Path(3))
		spoil(&cfg)
		if _, err := sim.Run(t.Context(), cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestRunEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	cfg, rounds := on(topology.Path(9)), 0
	cfg.Progress = func(round, _ int) { rounds = round; cancel() }
	if _, err := sim.Run(ctx, cfg); !errors.Is(err, context.Canceled) || rounds != 1 {
		t.Errorf("got %v after %d rounds", err, rounds)
	}
}
