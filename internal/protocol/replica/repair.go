package replica

import (
	"slices"

	"github.com/agreed/agreed/internal/protocol/state"
)

const (
	// maxBranches is how many differing branches one pass looks into.
	maxBranches = 64
	// repairBytes is how much of an input is entries for others, give or take one.
	repairBytes = 256 << 10
)

// A repair makes differing states the same, in passes of three steps:
//
//  1. one holder of each state sends the digests of its branches;
//  2. then those of the leaves in the branches that differ;
//  3. then, over as many runs as it takes, the entries in the leaves that differ.
//
// Each step follows from the last decision alone. So all members are at the same
// step without being told, and members may come and go at any point.
type repair struct {
	differ       bool // the last decision had more than one digest
	sendBranches bool
	sendLeaves   []uint8
	leaves       []state.Leaf // whose entries this node has yet to send
	keys         []string     // of the leaf that it is sending
}

// plan settles what this node says in the next run.
func (r *repair) plan(inputs []*input) {
	r.sendBranches, r.sendLeaves = false, nil
	r.differ = slices.ContainsFunc(inputs, func(in *input) bool { return in.digest != inputs[0].digest })
	some := func(has func(*input) bool) bool { return slices.ContainsFunc(inputs, has) }
	me := slices.IndexFunc(inputs, func(in *input) bool { return in.own })
	switch {
	case !r.differ || me < 0:
		r.leaves, r.keys = nil, nil
	case anyHas(inputs, flagMore):
	case some(func(in *input) bool { return len(in.leaves) > 0 }):
		r.leaves = leavesToSend(inputs, me)
	case slices.ContainsFunc(inputs[:me], func(in *input) bool { return in.digest == inputs[me].digest }):
		// An earlier member speaks for this state.
	default:
		r.sendLeaves = differingBranches(inputs)
		r.sendBranches = !some(func(in *input) bool { return in.branches != nil || len(in.repairs) > 0 })
	}
}

func differingBranches(inputs []*input) []uint8 {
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
	for b := range differs {
		if differs[b] && len(branches) < maxBranches {
			branches = append(branches, uint8(b))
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

// contribute adds this node's part to its input, and returns about how many bytes that is.
func (r *repair) contribute(in *input, t *state.Table) (size int) {
	if r.sendBranches {
		in.branches = new(t.Branches())
	}
	for _, b := range r.sendLeaves {
		in.leaves = append(in.leaves, branchLeaves{b, t.Leaves(b)})
	}
	for size < repairBytes && len(r.keys)+len(r.leaves) > 0 {
		if len(r.keys) == 0 {
			r.keys, r.leaves = t.AppendKeys(nil, r.leaves[0]), r.leaves[1:]
			continue
		}
		if e := t.Get(r.keys[0]); e != nil {
			in.repairs = append(in.repairs, *e)
			size += e.Size()
		}
		r.keys = r.keys[1:]
	}
	if len(r.keys)+len(r.leaves) > 0 {
		in.flags |= flagMore
	}
	return size
}
