package replica

import (
	"cmp"
	"math"
	"slices"

	"github.com/agreed/agreed/internal/protocol/state"
)

// Repair.
//
// The rule: differing states are made the same in passes of three steps.
//
//  1. One holder of each state sends the digests of its branches;
//  2. then those of the leaves in some of the branches that differ;
//  3. then, over as many runs as it takes, the entries in the leaves that differ.
//
// Each step follows from the last decision alone. So all members are at the same
// step without being told, and members may come and go at any point. A step puts
// in a run only what the narrowest link carries in about half a round. A pass is for
// the state that is nearest to the primary one, and begins where the last pass ended
// or broke off.
//
// The failures that it prevents: every caller waits for the run in progress, so
// large runs over a narrow line would hold up the whole group. A node that lacks one
// write would wait for another that lacks millions. And passes that all began at the
// first branch would never reach the last, for a node that is in reach only for
// moments while writes go on.

// maxBranches is the most differing branches that one pass looks into.
const maxBranches = 64

// A repairStep is what the last decision showed of a pass.
type repairStep uint8

const (
	inSync    repairStep = iota // there was one state
	comparing                   // no entries are due
	sending                     // leaves were compared, and their entries are on the way
)

type repair struct {
	step   repairStep
	covers state.Scope // of the digests that differ
	cursor state.Leaf  // where the next pass begins
	end    state.Leaf  // while sending, where it begins if this one is finished
	budget int         // the least that any member allows; 0 if none has a limit
	ramp   int         // what this node allows itself, beyond firstRepairBytes

	sendBranches bool
	sendLeaves   []uint8
	leaves       []state.Leaf // whose entries this node has yet to send
	leaf         state.Leaf   // that it is sending
	keys         []string     // that remain of it
	owed         []string     // keys that a writer waits for, which go first

	pieces
}

// A scope is where a pass begins, and how many branches it may look into.
type scope struct {
	from     state.Leaf
	branches int
	among    []*input // the members whose differences count
}

// scopeOf takes the first speaker's cursor, and the least wish of any.
func scopeOf(d *decision) scope {
	if d.released {
		return releasedScope(d)
	}
	s := scope{branches: maxBranches, among: nearestPair(d)}
	for _, in := range slices.Backward(d.inputs) {
		if in.branches != nil {
			s.from, s.branches = in.cursor, max(1, min(s.branches, in.maxBranches))
		}
	}
	return s
}

// nearestPair returns the primary state's speaker, or else the first, and the
// speaker that differs from it in fewest branches.
func nearestPair(d *decision) []*input {
	speakers := slices.DeleteFunc(slices.Clone(d.inputs), func(in *input) bool { return in.branches == nil })
	if len(speakers) <= 2 {
		return speakers
	}
	base := speakers[max(0, slices.IndexFunc(speakers, d.primary.heldBy))]
	distance := func(in *input) (n int) {
		for b, digest := range in.branches {
			if digest != base.branches[b] {
				n++
			}
		}
		return cmp.Or(n, math.MaxInt)
	}
	return []*input{base, slices.MinFunc(speakers, func(a, b *input) int { return cmp.Compare(distance(a), distance(b)) })}
}

// plan settles what this node says in the next run. A newcomer with a third state
// breaks the pass off, so that it need not wait for the end of another's.
func (r *repair) plan(d *decision, newMembers bool) {
	if r.sendBranches, r.sendLeaves = false, nil; newMembers || !d.differ {
		r.ramp = 0
	}
	if !d.differ || d.me < 0 {
		r.step, r.leaves = inSync, nil
		return
	}
	r.budget, r.covers = 0, d.compared
	for _, in := range d.inputs {
		if in.budget > 0 && (r.budget == 0 || in.budget < r.budget) {
			r.budget = in.budget
		}
	}
	switch i := slices.IndexFunc(d.inputs, func(in *input) bool { return len(in.leaves) > 0 }); {
	case newMembers && !d.released && d.manyStates():
		r.step, r.leaves, r.sendBranches = comparing, nil, d.speaks()
	case anyHas(d.inputs, flagMore):
		r.follow(d)
	case i >= 0:
		compared := d.inputs[i].leaves
		r.step, r.end = sending, state.Leaf(compared[len(compared)-1].branch+1)<<8
		r.take(leavesToSend(d.inputs, d.me))
	default:
		r.compare(d)
	}
}

// speaks reports whether this node is the first to hold its state.
func (d *decision) speaks() bool {
	return !slices.ContainsFunc(d.inputs[:d.me], func(in *input) bool { return in.digest == d.inputs[d.me].digest })
}

// manyStates reports whether members that differ have more than two states.
func (d *decision) manyStates() bool {
	first := d.inputs[0].digest
	second := d.inputs[slices.IndexFunc(d.inputs, func(in *input) bool { return in.digest != first })].digest
	return d.some(func(in *input) bool { return in.digest != first && in.digest != second })
}

// follow moves the cursor up to the sender that has got least far.
func (r *repair) follow(d *decision) {
	least := ^state.Leaf(0)
	for _, in := range d.inputs {
		if in.has(flagMore) {
			least = min(least, in.cursor-r.cursor)
		}
	}
	r.cursor += least
	r.step = max(r.step, comparing)
}

// take takes on the leaves of a pass. Those of the cursor's branch that lie before
// it have had their turn, and a leaf that was broken off goes on where it stopped.
func (r *repair) take(leaves []state.Leaf) {
	r.leaves = slices.DeleteFunc(leaves, func(l state.Leaf) bool { return l>>8 == r.cursor>>8 && l < r.cursor })
	if len(r.keys) > 0 && len(r.leaves) > 0 && r.leaves[0] == r.leaf {
		r.leaves = r.leaves[1:]
	} else {
		r.keys = nil
	}
}

// compare plans the first or the second step.
func (r *repair) compare(d *decision) {
	if r.step == sending {
		r.cursor = r.end
	}
	r.step, r.leaves = comparing, nil
	s, compared := scopeOf(d), d.some(func(in *input) bool { return in.branches != nil })
	if compared {
		r.cursor = s.from
	}
	if !d.speaks() {
		return
	}
	r.sendLeaves = differingBranches(s)
	r.sendBranches = !compared && !d.some(func(in *input) bool { return len(in.repairs) > 0 })
}

func differingBranches(s scope) []uint8 {
	inputs := s.among
	var first *state.Digests
	var differs [state.Fanout]bool
	for i := range inputs {
		if first == nil {
			first = inputs[i].branches
		} else if inputs[i].branches != nil {
			for b, digest := range inputs[i].branches {
				differs[b] = differs[b] || digest != first[b]
			}
		}
	}
	var branches []uint8
	for i := range differs {
		if b := uint8(s.from>>8) + uint8(i); differs[b] && len(branches) < s.branches {
			branches = append(branches, b)
		}
	}
	return branches
}

// leavesToSend returns the leaves that differ, and of which member me is the
// first to hold its version.
func leavesToSend(inputs []*input, me int) []state.Leaf {
	var leaves []state.Leaf
	for k := range inputs[me].leaves {
		mine := &inputs[me].leaves[k]
		var differs, spoken [state.Fanout]bool
		for i := range inputs {
			if theirs := inputs[i].leaves; k < len(theirs) && theirs[k].branch == mine.branch {
				for l, digest := range &theirs[k].digests {
					differs[l] = differs[l] || digest != mine.digests[l]
					spoken[l] = spoken[l] || digest == mine.digests[l] && i < me
				}
			}
		}
		for l := range differs {
			if differs[l] && !spoken[l] && mine.digests[l] != 0 {
				leaves = append(leaves, state.Leaf(mine.branch)<<8|state.Leaf(l))
			}
		}
	}
	return leaves
}

// Merging reports whether the states of the group's members still differ.
func (c *Replica) Merging() bool { return c.group.shown && c.repair.step != inSync }
