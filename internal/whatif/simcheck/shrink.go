package simcheck

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
	"github.com/agreed/agreed/internal/whatif/scenario"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// shrink simplifies a failing run, whose losses are all Drops, until no single
// step leaves it failing.
func (c *checker) shrink(ctx context.Context, cfg sim.Config) (*Failure, error) {
	for _, simple := range simpler(cfg) {
		_, f, err := c.try(ctx, simple)
		if err != nil {
			return nil, err
		}
		if f.reasons != nil {
			return c.shrink(ctx, simple)
		}
	}
	res, f, err := c.try(ctx, cfg)
	if err != nil {
		return nil, err
	}
	return &Failure{Algorithm: cfg.Algorithm, Reasons: f.reasons, Scenario: describe(&cfg, res, f)}, nil
}

// simpler returns cfg with one node, link or drop less, or one drop a round earlier.
func simpler(cfg sim.Config) []sim.Config {
	var all []sim.Config
	for i, node := range cfg.Nodes {
		if less := cfg; len(cfg.Nodes) > 1 {
			less.Nodes = without(cfg.Nodes, i)
			all = append(all, unlink(less, func(a, b string) bool { return a == node.Name || b == node.Name }))
		}
	}
	for _, l := range cfg.Links {
		all = append(all, unlink(cfg, func(a, b string) bool { return a == l.A && b == l.B || a == l.B && b == l.A }))
	}
	for i := range cfg.Drops {
		less := cfg
		less.Drops = without(cfg.Drops, i)
		all = append(all, less)
	}
	for i, d := range cfg.Drops {
		if sooner := cfg; d.Round > 1 {
			sooner.Drops = slices.Clone(cfg.Drops)
			sooner.Drops[i].Round--
			all = append(all, sooner)
		}
	}
	return all
}

func without[T any](s []T, i int) []T { return slices.Concat(s[:i], s[i+1:]) }

// unlink removes the links between matching pairs, and the drops on them.
func unlink(cfg sim.Config, match func(a, b string) bool) sim.Config {
	cfg.Links = slices.DeleteFunc(slices.Clone(cfg.Links), func(l sim.Link) bool { return match(l.A, l.B) })
	cfg.Drops = slices.DeleteFunc(slices.Clone(cfg.Drops), func(d sim.Drop) bool { return match(d.From, d.To) })
	return cfg
}

// describe writes a failing run as a scenario. The input that went astray is
// made the greatest, so that the fault shows in the decided values.
func describe(cfg *sim.Config, res *sim.Result, f fault) *scenario.Scenario {
	g := &topology.Graph{}
	for _, node := range cfg.Nodes {
		g.Nodes = append(g.Nodes, topology.Node{Name: node.Name})
	}
	for _, l := range cfg.Links {
		g.Links = append(g.Links, [2]int{position(cfg, l.A), position(cfg, l.B)})
	}
	s := scenario.New(g)
	s.About = fmt.Sprintf("%s fails: %s", cfg.Algorithm, strings.Join(f.reasons, "; "))
	s.Algorithm, s.Collect = cfg.Algorithm, true
	for _, d := range res.Lost {
		s.Drops = append(s.Drops, scenario.Drop{Round: d.Round, From: position(cfg, d.From), To: position(cfg, d.To)})
	}
	if f.witness != "" {
		s.Inputs[position(cfg, f.witness)] = scenario.Number(int64(len(cfg.Nodes) + 1))
		s.Expect = expect(s.Inputs, flood(cfg, res.Lost))
	}
	return s
}

func expect(inputs []scenario.Value, holds []nodeSet) map[int]scenario.Value {
	best := make(map[int]scenario.Value, len(holds))
	for node, set := range holds {
		for from, in := range inputs {
			if has(set, from) && in.Rank > best[node].Rank {
				best[node] = in
			}
		}
	}
	return best
}

// A Failure is a small execution in which an algorithm goes wrong.
type Failure struct {
	Algorithm agreement.Algorithm
	Reasons   []string
	Scenario  *scenario.Scenario
}
