package measure

import (
	"math"
	"slices"

	"github.com/agreed/agreed/bench/internal/system"
)

// TargetNodes is the size of cluster that the targets are set for.
const TargetNodes = 5

// A Target is a limit that agreed is meant to keep, and what was measured.
type Target struct {
	What       string
	Got, Limit float64
	AtLeast    bool // the limit is a least, not a most
}

// Met reports whether the figure is within its limit.
func (t Target) Met() bool { return t.Got == t.Limit || t.Got > t.Limit == t.AtLeast }

// Targets returns those for which the rows of one run have the figures.
func Targets(rows []Row) []Target {
	find := func(measure, name string) Row {
		i := slices.IndexFunc(rows, func(r Row) bool {
			return r.Measure == measure && r.System == name && r.Nodes == TargetNodes && r.Plain()
		})
		if i < 0 {
			return Row{}
		}
		return rows[i]
	}
	var targets []Target
	add := func(what string, got, per, limit float64, atLeast bool) {
		if got != 0 && per != 0 {
			targets = append(targets, Target{what, got / per, limit, atLeast})
		}
	}
	udp, raft := find("", system.AgreedUDP), find("", system.Raft)
	add("median write over UDP / raft's", udp.P50us, raft.P50us, 1.5, false)
	add("median write over NATS / JetStream's", find("", system.AgreedNATS).P50us, find("", system.JetStream).P50us, 1, false)
	add("writes a second over UDP / raft's", udp.PerSecond, raft.PerSecond, 3, true)
	add("recovery of the slower side / raft's", find(Recovery, system.AgreedUDP).slowerSide(), find(Recovery, system.Raft).MajorityMs, 0.2, false)
	add("Get on an idle node, in µs", find(Get, system.AgreedUDP).GetNs, 1000, 1, false)
	add("an idle node, in % of a core", find(Idle, system.AgreedUDP).CPUPercent, 1, 1, false)
	scaled := find(Scale, system.AgreedUDP)
	add("median write with many keys / a thousand", scaled.P50us, scaled.FewKeysP50, 1.2, false)
	add("bytes for a key, beyond key and value", find(Memory, system.AgreedUDP).BytesPerKey, 1, 120, false)
	return targets
}

// slowerSide is infinite if one side of the split never decided.
func (r Row) slowerSide() float64 {
	if r.MajorityMs > 0 && r.MinorityMs == 0 {
		return math.Inf(1)
	}
	return max(r.MajorityMs, r.MinorityMs)
}
