package simcheck

import (
	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
	"github.com/agreed/agreed/codec"
	"github.com/agreed/agreed/internal/scenario"
)

// Config returns the run of a scenario with numeric inputs, through the codec.
func Config(s *scenario.Scenario) sim.Config {
	names := s.Graph.Names()
	cfg := sim.Config{Encode: codec.AppendFrame, Decode: codec.DecodeFrame}
	for i, in := range s.Inputs {
		cfg.Nodes = append(cfg.Nodes, agreement.Input{Name: names[i], Value: agreement.Value{Rank: in.Rank}})
	}
	for _, l := range s.Graph.Links {
		cfg.Links = append(cfg.Links, sim.Link{A: names[l[0]], B: names[l[1]]})
	}
	for _, d := range s.Drops {
		cfg.Drops = append(cfg.Drops, sim.Drop{Round: d.Round, From: names[d.From], To: names[d.To]})
	}
	for _, c := range s.Cuts {
		cfg.Cuts = append(cfg.Cuts, sim.Cut{Round: c.Round, A: names[c.Between[0]], B: names[c.Between[1]]})
	}
	return cfg
}
