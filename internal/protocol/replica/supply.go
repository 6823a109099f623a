package replica

import (
	"cmp"
	"time"

	"github.com/agreed/agreed/internal/protocol/link"
	"github.com/agreed/agreed/internal/protocol/state"
)

const (
	// These bound how much of an input is for repairs.
	minRepairBytes = 2 << 10
	maxRepairBytes = 256 << 10
	// firstRepairBytes is where a sender starts, and doubles from. A narrow link
	// further along shows itself only once it is given something to carry.
	firstRepairBytes = 8 << 10
	// maxPassKeys bounds the entries that are read to compare leaves, which holds up the node.
	maxPassKeys = 64 << 10
	// sizeSlack is how much smaller than its Size an entry usually is.
	sizeSlack = 72
)

// A supply is the entries that one input carries for others.
type supply struct {
	*repair
	in           *input
	table        *state.Table
	now          time.Duration
	size, budget int
}

// contribute adds this node's part of a repair to its input, and returns about
// how many bytes that is.
func (r *repair) contribute(in *input, t *state.Table, e *link.Endpoint, now time.Duration) int {
	if r.step == inSync {
		return 0
	}
	least, strained := e.Capacity()
	budget := min(max(min(least, cmp.Or(r.budget, least), firstRepairBytes+r.ramp), minRepairBytes), maxRepairBytes)
	in.budget, in.held = strained, r.holdings()
	if r.sendBranches {
		keys, tombstones := t.Count()
		branchKeys := 1 + (keys+tombstones)/state.Fanout
		wish := min(budget/(digestSize*min(branchKeys, state.Fanout)), maxPassKeys/branchKeys, maxBranches)
		in.branches, in.cursor, in.maxBranches = new(t.Branches(r.covers)), r.cursor, wish
	}
	for _, b := range r.sendLeaves {
		in.leaves = append(in.leaves, branchLeaves{b, t.Leaves(r.covers, b)})
	}
	s := supply{repair: r, in: in, table: t, now: now, budget: budget}
	if r.owed = s.add(r.owed); len(r.owed) > maxOwed {
		in.flags |= flagOwes
	} else {
		in.owed = r.owed
	}
	if r.step == sending {
		s.addLeaves()
	}
	if 2*s.size > budget {
		r.ramp = max(0, 2*budget-firstRepairBytes)
	}
	return s.size
}

func (s *supply) addLeaves() {
	for s.keys = s.add(s.keys); len(s.keys) == 0 && len(s.leaves) > 0; s.keys = s.add(s.keys) {
		s.leaf, s.leaves = s.leaves[0], s.leaves[1:]
		s.keys = s.table.AppendKeys(nil, s.leaf)
	}
	if len(s.keys) > 0 {
		s.in.flags, s.in.cursor = s.in.flags|flagMore, s.leaf
	}
}

// add adds the entries of those keys while there is room, and returns the keys that remain.
func (s *supply) add(keys []string) []string {
	for ; len(keys) > 0; keys = keys[1:] {
		e := s.table.Get(keys[0])
		if e == nil || s.takeDelivered(e) {
			continue
		}
		if s.size == 0 && s.needsPieces(e, s.budget) {
			s.in.piece = s.nextPiece(e, s.budget, s.now)
			s.size = len(s.in.piece.data)
		}
		if s.size > 0 && (s.in.piece.size > 0 || s.size+e.Size()-sizeSlack > s.budget) {
			break
		}
		s.in.repairs, s.size = append(s.in.repairs, *e), s.size+e.Size()-sizeSlack
	}
	return keys
}
