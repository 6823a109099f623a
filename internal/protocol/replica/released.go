package replica

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/agreed/agreed/internal/protocol/state"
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
// Everything that differs is here, and in state/released.go for single entries.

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
func (c *Replica) releasedDeclines() bool { return c.group.released != "" && c.tooFew() }

// orderReleased is order with one winner for each key: the greatest write, expiry
// or purge. A released member knows of no gate, so all are admitted.
func (a *applier) orderReleased(d *decision) {
	indexed := 0
	for _, in := range d.inputs {
		if !d.primary.heldBy(in) {
			continue
		}
		for i := range in.puts {
			a.beaten[&in.puts[i]] = true
		}
		for i := range in.later {
			if w := &in.later[i]; w.Expired() {
				a.upkeep = append(a.upkeep, w)
			} else {
				a.beaten[w] = true
			}
		}
		for ; indexed < len(a.winners) && len(in.writes) > 0; indexed++ {
			if w := a.winners[indexed]; w != nil {
				a.places[w.Key] = indexed
			}
		}
		for i := range in.writes {
			a.compete(&in.writes[i])
		}
	}
	a.winners = slices.DeleteFunc(a.winners, func(w *state.Entry) bool { return w == nil })
}

// compete sets a write against the greatest of its key so far.
func (a *applier) compete(w *state.Entry) {
	if at, rival := a.places[w.Key]; rival && a.winners[at] != nil {
		if state.Compare(&w.Released().Write, &a.winners[at].Released().Write) <= 0 {
			a.beaten[w] = true
			return
		}
		a.beaten[a.winners[at]], a.winners[at] = true, nil
	}
	a.winners = append(a.winners, w)
}

// purgeReleased removes a key, as a released member does, unless it has a live
// rival of which that member does not know. The deletion then gets a new time, and
// goes back to it by a repair. Were it removed alone, the rival would take its place.
func (c *Replica) purgeReleased(purge *state.Entry) {
	tombstone := purge.Released()
	c.table.Floor = max(c.table.Floor, tombstone.Generation)
	old := c.table.Get(purge.Key)
	if old == nil {
		return
	}
	shown := c.table.Show(old)
	switch {
	case shown.ID != tombstone.ID && state.Compare(&shown.Write, &tombstone.Write) > 0:
	case slices.ContainsFunc(shown.Others, func(w state.Write) bool { return !w.Deleted }):
		if w := old.Find(tombstone.Dot()); w != nil && w.Deleted {
			w.Expires = c.clock() + c.cfg.TombstoneTTL
		}
		if old.Shadow != nil && old.Shadow.Deleted {
			old.Shadow.Expires = c.clock() + c.cfg.TombstoneTTL
		}
		c.touch(old.Key, c.table.Replace(old).New)
	default:
		c.table.Remove(old.Key)
		c.touch(old.Key, nil)
		c.announce(shown, state.Change{New: tombstone.Clone()})
	}
}

// showReleased has callers shown what a released member holds, or no longer. It
// reports whether that may have changed what they see.
func (c *Replica) showReleased(released bool) bool {
	t := c.table
	if t.ShowReleased == released {
		return false
	}
	crowded := t.Crowded().Whole()
	shown := make([]*state.Entry, len(crowded))
	for i, e := range crowded {
		shown[i] = t.Show(e)
	}
	t.ShowReleased = released
	for i, e := range crowded {
		c.announce(shown[i], state.Change{New: e})
	}
	return len(crowded) > 0
}

func (m *membership) noteReleased(d *decision) {
	if i := slices.IndexFunc(d.inputs, func(in *input) bool { return in.released }); i < 0 {
		m.released = ""
	} else if m.released != d.inputs[i].name {
		m.released = strings.Clone(d.inputs[i].name)
	}
}

// needsUpgrade reports whether a released member would spoil a call, which it then
// leaves with an error: that member picks its own winner, and cannot see rivals.
func (c *Replica) needsUpgrade(call *Call) bool {
	if c.group.released == "" || call.Op != Update && call.Policy == state.MostWritten && call.Rank == 0 {
		return false
	}
	call.Err = fmt.Errorf("%w: updates, counters, policies and ranks need node %q to be upgraded", errors.ErrUnsupported, c.group.released)
	return true
}

// rivalsDiffer reports whether members differ in what a released one does not hold.
func rivalsDiffer(d *decision) bool {
	inputs := withoutReleased(d)
	return slices.ContainsFunc(inputs, func(in *input) bool { return in.digests[state.Whole] != inputs[0].digests[state.Whole] })
}

// toRepair returns the decision as a repair is to see it. Once the released members
// have all that they can hold, the others go on with the rest among themselves.
// It is the last use of d.
func toRepair(d *decision) *decision {
	if d.released && !d.differ {
		d.inputs = withoutReleased(d)
		d.me = slices.IndexFunc(d.inputs, func(in *input) bool { return in.own })
		d.compare(state.Whole)
	}
	return d
}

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

// asReleased and mergeAsReleased are for Config.ReleasedRules.

func asReleased(writes []state.Entry) []state.Entry {
	released := make([]state.Entry, len(writes))
	for i := range writes {
		released[i] = *writes[i].Released()
	}
	return released
}

func (c *Replica) mergeAsReleased(e *state.Entry) state.Change {
	e = e.Released()
	if old := c.table.Get(e.Key); old != nil && state.Compare(&e.Write, &old.Write) <= 0 {
		return state.Change{}
	}
	return c.table.Replace(e)
}
