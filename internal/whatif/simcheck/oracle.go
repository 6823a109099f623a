package simcheck

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
)

// A nodeSet has a bit for each node of a Config. Checked runs are that small.
type nodeSet = uint64

// floods reports whether an algorithm must decide exactly as flood does. The
// others start later or use fewer links, so less may cross a link before it fails.
func floods(a agreement.Algorithm) bool { return a != agreement.ES && a != agreement.OL }

// flood returns whose inputs each node would hold for ever after, if all
// passed on everything on every port until it first missed a frame there.
// It shares no code with the machines.
func flood(cfg *sim.Config, lost []sim.Drop) []nodeSet {
	holds := make([]nodeSet, len(cfg.Nodes))
	for i := range holds {
		holds[i] = 1 << i
	}
	sealed := make([]nodeSet, len(cfg.Nodes))
	for round := 1; ; round++ {
		held, wasSealed := slices.Clone(holds), slices.Clone(sealed)
		for _, l := range cfg.Links {
			for _, hop := range []sim.Drop{{Round: round, From: l.A, To: l.B}, {Round: round, From: l.B, To: l.A}} {
				from, to := position(cfg, hop.From), position(cfg, hop.To)
				if has(wasSealed[from], to) || has(wasSealed[to], from) || slices.Contains(lost, hop) {
					sealed[to] |= 1 << from
				} else {
					holds[to] |= held[from]
				}
			}
		}
		if slices.Equal(holds, held) {
			return holds
		}
	}
}

func has(set nodeSet, node int) bool { return set&(1<<node) != 0 }

func position(cfg *sim.Config, name string) int {
	return slices.IndexFunc(cfg.Nodes, func(in agreement.Input) bool { return in.Name == name })
}

// A fault is what is wrong with a run. The zero value is none.
type fault struct {
	reasons []string
	witness string // a node whose input someone should have and lacks, or the reverse
}

// inspect adds two tests to the simulator's verdict on a run with Collect:
// the decisions are those of flooding, and no healthy link is called failed.
func inspect(cfg *sim.Config, res *sim.Result) (f fault) {
	for _, v := range res.Violations {
		f.reasons = append(f.reasons, v.String())
	}
	if floods(cfg.Algorithm) {
		f.compare(cfg, res, flood(cfg, res.Lost))
	}
	for _, node := range res.Nodes {
		for _, peer := range node.Sealed {
			if !slices.Contains(res.Failed, sim.Link{A: node.Name, B: peer}) &&
				!slices.Contains(res.Failed, sim.Link{A: peer, B: node.Name}) {
				f.reasons = append(f.reasons, fmt.Sprintf("sealing: %q sealed its link to %q, which lost nothing", node.Name, peer))
			}
		}
	}
	return f
}

func (f *fault) compare(cfg *sim.Config, res *sim.Result, want []nodeSet) {
	for i, node := range res.Nodes {
		var got nodeSet
		for _, in := range node.Decision.Inputs {
			if at := position(cfg, in.Name); at >= 0 {
				got |= 1 << at
			}
		}
		if got == want[i] {
			continue
		}
		odd := bits.TrailingZeros64(got ^ want[i])
		f.witness = cfg.Nodes[odd].Name
		format := "flooding: %q lacks the input of %q, which would have reached it"
		if has(got, odd) {
			format = "flooding: %q has the input of %q, which should not have reached it"
		}
		f.reasons = append(f.reasons, fmt.Sprintf(format, node.Name, f.witness))
		return
	}
}
