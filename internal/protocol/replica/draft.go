package replica

import (
	"cmp"

	"github.com/agreed/agreed/internal/protocol/state"
)

// Drafting a write.
//
// The rule: a write is drafted at a quiet point, against the whole entry of its
// key, and replaces all of it. Each attempt has a new id. Once a write has left,
// its node sends no other of that key until it has settled what became of it.
//
// The failures that it prevents: a run that tears can apply an attempt on the other
// side, in one order with other writes. Applied again here in another order, each
// would have overwritten the other, and a join would keep neither. And a later
// write of the same node would make the first look applied, whether it was or not.

// serveWrite is serve for a call that may write a key.
func (c *Replica) serveWrite(call *Call) bool {
	if call.doubtful && !c.fetched(call) {
		return c.calls.batch.holdFor(call)
	}
	var old *state.Entry
	if call.Op != Put || call.sent || !c.calm() { // a bare Put needs no look at its key
		old = c.table.Get(call.Key)
	}
	shown := c.table.Show(old)
	switch {
	case call.doubtful && c.resolve(call, old), call.wonElsewhere(old), c.needsUpgrade(call), !c.check(call, shown):
		c.answer(call, c.storage.changes)
		return true
	case !c.fetched(call), c.waitsTurn(call):
		return c.calls.batch.holdFor(call)
	}
	use := c.calls.batch.keys[call.Key]
	c.draft(call, old, shown, use)
	return c.calls.batch.addCall(call, use, !c.table.ShowReleased)
}

// check reports whether a call's condition holds. If not, it leaves the answer in the call.
func (c *Replica) check(call *Call, shown *state.Entry) bool {
	atVersion := shown != nil && call.Over == Version{shown.Generation, shown.ID}
	switch op, live := call.Op, isLive(shown); {
	case op == Propose && live:
		call.Entry = shown
	case op == Delete && !live:
		call.Err = ErrNotFound
	case op == Replace && (!atVersion || !live),
		op == DeleteVersion && (!atVersion || !live && len(shown.Others) == 0),
		op == Update && call.Over != Version{ID: shown.Token()}:
		c.lose(call, shown)
		call.Err = ErrVersionMismatch
	default:
		return true
	}
	return false
}

func (c *Replica) draft(call *Call, old, shown *state.Entry, use keyUse) {
	c.calls.serial++
	w := &call.draft
	*w = state.Entry{Key: call.Key, Blind: call.Op == Put, Write: state.Write{
		Value: call.Value, Proposer: c.e.Name(), TTL: call.TTL, ID: c.calls.writer + c.calls.serial,
		Deleted: call.Op == Delete || call.Op == DeleteVersion, Policy: call.Policy, Rank: call.Rank,
		Waited: call.losses, // so that a small value cannot lose for ever
	}}
	if call.Op.conditional() {
		w.Waited += c.turns.losses(call.Key)
	}
	if w.Deleted {
		w.Policy = shown.Policy
	}
	if w.Policy.Timed() {
		w.Time = call.Time
	}
	switch {
	case w.Blind && c.calm():
		w.Bare, w.By = true, c.calls.writer
	case old == nil, use != unused: // a Put that follows another gets its history as the run is applied
		w.Begin(c.calls.writer, c.table.Floor)
	default:
		w.Follow(c.calls.writer, old)
	}
}

// resolve finds out what became of a write that left in a dropped run, and reports
// whether that ends its call. If not, it was never applied here, and starts anew.
func (c *Replica) resolve(call *Call, now *state.Entry) bool {
	w := &call.draft
	sameLife := now != nil && call.parent != 0 && now.HasSeen(call.parent)
	switch {
	case now != nil && now.HasSeen(w.ID):
		generation, _ := now.GenerationOf(w.ID)
		w.Generation = cmp.Or(generation, max(w.Generation, call.madeAt))
		call.Entry, call.Won = w, true
	case now != nil && now.MayHaveSeen(call.madeAt), !sameLife && c.table.Floor >= call.madeAt:
		call.Err = ErrOutcomeUnknown // the history has passed it, or the key was purged since
	default:
		call.doubtful = false
		call.noteAttempt()
		return false
	}
	return true
}

// maxAttempts is how many of its attempts a call remembers.
const maxAttempts = 16

// noteAttempt follows an attempt that was not applied here.
func (call *Call) noteAttempt() {
	call.attempts = append(call.attempts[max(0, len(call.attempts)+1-maxAttempts):], call.draft.ID)
}

// wonElsewhere reports whether an attempt that was not applied here has come in from
// the other side of a torn run, and if so answers the call with it. Otherwise the
// call would take its own write for another's, and an Update would be made twice.
func (call *Call) wonElsewhere(now *state.Entry) bool {
	for _, id := range call.attempts {
		// A later write of this node would cover it in the history, applied or not.
		if generation, named := now.GenerationOf(id); named || now != nil && now.HasSeen(id) && !now.HasSeen(id+1) {
			call.draft.ID, call.draft.Generation = id, cmp.Or(generation, call.draft.Generation, now.Generation)
			call.Entry, call.Won = &call.draft, true
			return true
		}
	}
	return false
}
