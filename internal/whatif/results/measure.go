// Package results measures the algorithms against the paper's claims, and
// writes the page and the plot that show the outcome. Every figure is a count
// from a seeded run, so the files are the same on any machine.
package results

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
	"github.com/agreed/agreed/internal/whatif/scenario"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// A sample is one network, and the run of each algorithm on it.
type sample struct {
	n, m int
	x    int // the value of what grows
	runs map[agreement.Algorithm]*sim.Result
}

// A sweep is a series of networks in which one thing grows.
type sweep struct {
	grows  string
	values []int
	// setup returns the run of an algorithm on the network for a value.
	setup   func(x int, a agreement.Algorithm) sim.Config
	samples []sample
}

// Results holds every measurement.
type Results struct {
	nodes, links, stretch sweep // the upper bounds; the last is a lower bound too
	twins, halves         sweep // the lower bounds on links, and on rounds with few links
}

const (
	fixedNodes    = 64 // while m or λ grows
	twinsNodes    = 32
	halvesStretch = 6
)

// Measure makes all the runs, and fails if any breaks a promise. It tells
// progress how many networks are done.
func Measure(ctx context.Context, progress func(done, total int)) (*Results, error) {
	r := &Results{
		nodes:   sweep{grows: "n", values: []int{16, 32, 64, 128, 256}, setup: growNodes},
		links:   sweep{grows: "m", values: []int{96, 192, 384, 768, 1536}, setup: growLinks},
		stretch: sweep{grows: "λ", values: []int{2, 4, 8, 16, 32}, setup: growStretch},
		twins:   sweep{grows: "m", values: []int{64, 128, 256, 448}, setup: hideNeighbors},
		halves:  sweep{grows: "n", values: []int{8, 16, 32, 64}, setup: keepHalvesApart},
	}
	sweeps := []*sweep{&r.nodes, &r.links, &r.stretch, &r.twins, &r.halves}
	done, total := 0, 0
	for _, s := range sweeps {
		total += len(s.values)
	}
	for _, s := range sweeps {
		for _, x := range s.values {
			progress(done, total)
			if err := s.measure(ctx, x); err != nil {
				return nil, err
			}
			done++
		}
	}
	return r, nil
}

func (s *sweep) measure(ctx context.Context, x int) error {
	point := sample{x: x, runs: make(map[agreement.Algorithm]*sim.Result)}
	for _, a := range agreement.Algorithms() {
		cfg := s.setup(x, a)
		cfg.Algorithm = a
		res, err := sim.Run(ctx, cfg)
		if err != nil {
			return err
		}
		if len(res.Violations) > 0 {
			return fmt.Errorf("with %s = %d, %v broke %v", s.grows, x, a, res.Violations[0])
		}
		point.n, point.m, point.runs[a] = len(cfg.Nodes), len(cfg.Links), res
	}
	s.samples = append(s.samples, point)
	return nil
}

func growNodes(n int, _ agreement.Algorithm) sim.Config { return failing(n, 2*n) }

func growLinks(m int, _ agreement.Algorithm) sim.Config { return failing(fixedNodes, m) }

// failing returns a random graph, a fifth of whose links are cut early on.
func failing(n, m int) sim.Config {
	rng := rand.New(rand.NewPCG(uint64(n), uint64(m)))
	s := scenario.New(topology.Random(n, m, rng))
	s.FailAtRandom(0.2, 3, rng)
	return s.Config()
}

// growStretch loses nothing, so fast can be given the exact stretch.
func growStretch(stretch int, _ agreement.Algorithm) sim.Config {
	cfg := scenario.New(topology.FatRing(fixedNodes, stretch)).Config()
	cfg.Bound = stretch
	return cfg
}

func hideNeighbors(m int, a agreement.Algorithm) sim.Config {
	cfg := scenario.New(topology.Twins(twinsNodes, m)).Config()
	cfg.HideNeighbors = a != agreement.OL
	return cfg
}

// keepHalvesApart fails each link between the halves as it is tried, but for the last.
func keepHalvesApart(n int, _ agreement.Algorithm) sim.Config {
	cfg := scenario.New(topology.Halves(n, halvesStretch)).Config()
	second := cfg.Nodes[n/2].Name // names sort as the nodes do
	failed := make(map[sim.Link]bool)
	cfg.Lose = func(hop sim.Drop, _ *agreement.Frame) bool {
		link := sim.Link{A: min(hop.From, hop.To), B: max(hop.From, hop.To)}
		if link.A < second && link.B >= second && len(failed) < n*n/4-1 {
			failed[link] = true
		}
		return failed[link]
	}
	return cfg
}
