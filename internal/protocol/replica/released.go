package replica

import (
	"cmp"
	"slices"
)

// The rules of the first release.
//
// The rule: in a run with a released member, every node applies the decision as
// that member does. Each input says whether it is one, so all members agree on that.
//
// The failure that it prevents: members that applied one decision by two rules
// would have two states or two leaders, and a cluster could not be upgraded one
// node at a time.
//
// Everything that differs is here, and decision.released leads to each use.

// releasedPrimary is the state of the member with most progress, the greater digest on a tie.
func releasedPrimary(inputs []*input) (p primary) {
	for _, in := range inputs {
		if in.progress > p.progress || in.progress == p.progress && in.digest >= p.digest {
			p.digest, p.progress = in.digest, in.progress
		}
	}
	for _, in := range inputs {
		if in.digest == p.digest {
			p.holders++
		}
	}
	return p
}

// releasedLeader is the member with the largest claim, and then the greatest priority.
func releasedLeader(inputs []*input) string {
	var best *input
	for _, in := range inputs { // by name, so the greater wins a tie
		if !in.has(flagDeclines) && (best == nil || cmp.Or(cmp.Compare(in.claim, best.claim), cmp.Compare(in.priority, best.priority)) >= 0) {
			best = in
		}
	}
	if best == nil {
		return ""
	}
	return best.name
}

// releasedDeclines reports whether this node's bid must say that its group is too
// small, which a released member cannot work out. It takes effect a run late.
func (c *Replica) releasedDeclines() bool { return c.group.released && c.tooFew() }

// releasedAdmission lets every write of the primary state's holders count: a
// released member knows neither of missing members nor of a least size.
func releasedAdmission() admission { return admission{purges: true, members: anySize} }

// releasedScope is the branches that a pass looks into: the lowest in which any differ.
func releasedScope(d *decision) scope { return scope{branches: maxBranches, among: d.inputs} }

// withoutReleased returns the inputs that have a roster.
func withoutReleased(d *decision) []*input {
	if !d.released {
		return d.inputs
	}
	return slices.DeleteFunc(slices.Clone(d.inputs), func(in *input) bool { return in.released })
}

// takesPieces reports whether entries may cross in pieces. A released member
// would not apply them with the rest.
func takesPieces(d *decision) bool { return !d.released }
