package simcheck

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
	"github.com/agreed/agreed/internal/whatif/scenario"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// This is a share of what `agreed sim check` covers.
func TestEveryAlgorithmPassesAQuickSearch(t *testing.T) {
	for _, a := range agreement.Algorithms() {
		for _, opts := range []Options{{Nodes: 3, Lost: 2, EveryNaming: true}, {Nodes: 5, Lost: 1, Random: 1000, Seed: 7}} {
			report, err := Check(t.Context(), a, opts)
			if err != nil {
				t.Fatal(err)
			}
			if report.Failure != nil {
				t.Fatalf("with %+v:\n%s", opts, report.Failure.Scenario.JSON())
			}
			if report.Random != opts.Random || report.Graphs == 0 || report.Exhaustive <= report.Graphs {
				t.Errorf("%v with %+v searched only %+v", a, opts, report)
			}
		}
	}
}

// The counts are sequences A001349 and A001187 in the OEIS.
func TestAllConnectedGraphsAreListed(t *testing.T) {
	var shapes, named []int
	for n := 1; n <= 6; n++ {
		shapes, named = append(shapes, len(connected(n, false))), append(named, len(connected(n, true)))
	}
	if got := fmt.Sprint(shapes, named); got != "[1 1 2 6 21 112] [1 1 4 38 728 26704]" {
		t.Errorf("counted %s", got)
	}
}

// On one link, fast with a bound of 2 sends two frames a round, but in round 2
// a node that missed a frame is silent.
func TestEachPatternOfLossIsMetOnce(t *testing.T) {
	var patterns []string
	c := &checker{algorithm: agreement.Fast}
	c.Run = func(ctx context.Context, cfg sim.Config) (*sim.Result, error) {
		res, err := sim.Run(ctx, cfg)
		if err == nil {
			patterns = append(patterns, fmt.Sprint(res.Lost))
		}
		return res, err
	}
	s := search{checker: c, counter: new(int), cfg: c.config(scenario.New(topology.Path(2)))}
	s.cfg.Bound = 2
	if err := s.explore(t.Context(), nil, 2); err != nil {
		t.Fatal(err)
	}
	want := "[] [1:1>2] [1:1>2 1:2>1] [1:1>2 2:1>2] [1:2>1] [1:2>1 2:2>1] [2:1>2] [2:1>2 2:2>1] [2:2>1]"
	if got := strings.Join(patterns, " "); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestALinkThatIsWronglyCalledFailedIsAFault(t *testing.T) {
	report, err := Check(t.Context(), agreement.OL, Options{Random: 10, Run: func(ctx context.Context, cfg sim.Config) (*sim.Result, error) {
		res, err := sim.Run(ctx, cfg)
		if err == nil {
			res.Failed = nil
		}
		return res, err
	}})
	if err != nil || report.Failure == nil || !strings.HasPrefix(report.Failure.Reasons[0], "sealing:") {
		t.Fatalf("got %+v, %v", report, err)
	}
	if s := report.Failure.Scenario; len(s.Inputs) != 2 || len(s.Drops) != 1 {
		t.Errorf("it shrank only to %s", s.JSON())
	}
}

func TestADetoursPathNeverFails(t *testing.T) {
	lossy := 0
	for number := 1; number < 200; number += 2 {
		res, err := sim.Run(t.Context(), Draw(3, number).Config())
		if err != nil {
			t.Fatal(err)
		}
		if slices.ContainsFunc(res.Nodes, func(n sim.Node) bool { return n.Component != 0 }) {
			t.Errorf("draw %d of seed 3 falls apart", number)
		}
		lossy += min(1, len(res.Lost))
	}
	if lossy < 50 {
		t.Errorf("only %d of 100 detours lose a frame", lossy)
	}
}

func TestACancelledSearchIsNotAPass(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opts := Defaults
	opts.Progress = func(Progress) { cancel() }
	if _, err := Check(ctx, agreement.Gap, opts); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
