package replica

import (
	"cmp"
	"slices"
)

// The primary state.
//
// The rule: when the members' states differ, the holders of one of them serve, and
// the others catch up. It is the state with most votes, and then most progress.
// Only a current member votes: one that held the primary state in its last decided
// run. If there is none, nobody serves until the states are equal.
//
// The failures that it prevents: by progress alone, a busy lone node would make
// a majority wait, and a node that slept through a merge could pass for current,
// since repairs are not progress. By holders alone, two empty newcomers would
// outvote the node that has everything.

// maxDropped is how many dropped runs an input names.
const maxDropped = 8

// A primary is the state whose holders serve.
type primary struct {
	digest   uint64
	progress uint64 // that its holders take
	holders  int    // 0 if there is no primary state
}

func (p primary) heldBy(in *input) bool { return p.holders > 0 && in.digest == p.digest }

// A standing is where the last decision left this node's state.
type standing uint8

const (
	behind  standing = iota // it did not hold the primary state, or there has been no decision
	current                 // it did
)

// A history is how this node's latest runs ended.
type history struct {
	standing standing
	lastRun  uint64   // that was decided here
	dropped  []uint64 // since then: the first few, and the latest
}

// upToDate reports whether the latest run was decided here, so that no member has a later state.
func (h *history) upToDate() bool { return len(h.dropped) == 0 }

func (h *history) decide(run uint64, s standing) {
	h.standing, h.lastRun, h.dropped = s, run, h.dropped[:0]
}

func (h *history) drop(run uint64) {
	h.dropped = append(h.dropped[:min(len(h.dropped), maxDropped-1)], run)
}

// vote puts in this node's input what the choice of the primary state needs.
func (c *Replica) vote(in *input) {
	in.lastRun, in.dropped = c.history.lastRun, c.history.dropped
	if c.join.stage == member && c.history.standing == current {
		in.flags |= flagCurrent
	}
}

func primaryOf(inputs []*input, differ bool) (p primary) {
	switch {
	case len(inputs) == 0:
		return p
	case !differ:
		p.digest = inputs[0].digest
	case anyHas(inputs, flagCurrent):
		p.digest = mostVoted(inputs)
	default:
		return p
	}
	// Its progress rises above all others, so that the released rule picks the same
	// state, should a released member come before the merge is over.
	for _, in := range inputs {
		if in.digest == p.digest {
			p.holders++
			p.progress = max(p.progress, in.progress)
		} else if in.progress > 0 {
			p.progress = max(p.progress, in.progress+1)
		}
	}
	return p
}

// A tally is the support for one state.
type tally struct {
	digest, progress uint64
	votes            int
}

// compare puts a state that was never written to last, whatever its votes: new
// nodes that took themselves for a group must not serve nothing in place of everything.
func (t tally) compare(o tally) int {
	return cmp.Or(
		cmp.Compare(min(t.progress, 1), min(o.progress, 1)),
		cmp.Compare(t.votes, o.votes), cmp.Compare(t.progress, o.progress), cmp.Compare(t.digest, o.digest),
	)
}

func mostVoted(inputs []*input) uint64 {
	var tallies []tally
	for _, voter := range inputs {
		if !voter.has(flagCurrent) {
			continue
		}
		choice := successorOf(voter, inputs)
		i := slices.IndexFunc(tallies, func(t tally) bool { return t.digest == choice.digest })
		if i < 0 {
			i, tallies = len(tallies), append(tallies, tally{digest: choice.digest})
		}
		tallies[i].votes++
		tallies[i].progress = max(tallies[i].progress, choice.progress)
	}
	return slices.MaxFunc(tallies, tally.compare).digest
}

// successorOf returns the member whose state a voter votes for: its own, unless
// another has decided a run that it dropped. That one may have acknowledged writes
// of the run, which those who dropped it must not outvote.
func successorOf(voter *input, inputs []*input) *input {
	for len(voter.dropped) > 0 {
		next := voter
		for _, in := range inputs {
			if in.has(flagCurrent) && in.lastRun > next.lastRun && slices.Contains(voter.dropped, in.lastRun) {
				next = in
			}
		}
		if next == voter {
			break
		}
		voter = next
	}
	return voter
}
