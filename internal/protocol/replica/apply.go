package replica

import (
	"slices"

	"github.com/agreed/agreed/internal/protocol/state"
)

// An applier is the room in which one decision is applied. It is used again,
// so whoever keeps one of its entries makes a copy.
type applier struct {
	decoded []input
	inputs  []*input      // those that are sound, by name
	entries []state.Entry // of all the inputs

	winners []*state.Entry        // the greatest write of each key, in the order of the inputs
	places  map[string]int        // of the greatest so far
	beaten  map[*state.Entry]bool // the writes that lost to another of their key, or were not admitted
}

func (a *applier) reset() {
	clear(a.decoded)
	clear(a.inputs)
	clear(a.entries)
	clear(a.winners)
	clear(a.places)
	clear(a.beaten)
	a.inputs, a.entries, a.winners = a.inputs[:0], a.entries[:0], a.winners[:0]
}

// apply applies a decision, and returns where that leaves this node.
//
// Only the writes of the primary state's holders count. They all had the state
// that is now changed, so the conditions that they checked in it still hold. A
// member with another digest applies the writes too, or it would never catch up.
func (c *Replica) apply(d *decision) standing {
	t, a := c.table, &c.applier
	digest, progress := t.Digest(), t.Progress
	held := d.primary.holders > 0 && digest == d.primary.digest

	for _, in := range d.inputs {
		t.Floor = max(t.Floor, in.floor)
	}
	a.choose(d, c.admission(d))
	// A write's weight is the number of nodes behind it, so that at equal
	// generation the larger side of a split prevails.
	for _, w := range a.winners {
		if !w.Purge {
			w.Weight = uint16(d.primary.holders)
		}
	}
	c.answerWinners(d) // first, since nobody can look at the state before this turn is over
	for at, w := range t.Locate(a.winners) {
		c.write(at, w)
	}
	c.giveTurns(d, a.winners)
	c.counters.Writes += uint64(len(a.winners))
	if held {
		t.Progress = min(d.primary.progress+uint64(len(a.winners)), state.MaxCount)
	}
	c.applyRepairs(d)
	if len(a.winners) > 0 || t.Digest() != digest || t.Progress != progress {
		c.storage.changes++
	}
	if held {
		return current
	}
	return behind
}

// choose finds the winners among the writes of the primary state's holders. An
// input has one write of a key, so the first that writes has no rival yet, and
// needs no index until a second does.
func (a *applier) choose(d *decision, admission admission) {
	indexed := 0
	for _, in := range d.inputs {
		if !d.primary.heldBy(in) || len(in.writes) == 0 {
			continue
		}
		for ; indexed < len(a.winners); indexed++ {
			if w := a.winners[indexed]; w != nil {
				a.places[w.Key] = indexed
			}
		}
		for k := range in.writes {
			if w := &in.writes[k]; admission.admits(in, w) {
				a.enter(w)
			} else {
				a.beaten[w] = true
			}
		}
	}
	a.winners = slices.DeleteFunc(a.winners, func(w *state.Entry) bool { return w == nil })
}

// enter sets a write against the greatest of its key so far.
func (a *applier) enter(w *state.Entry) {
	if at, rival := a.places[w.Key]; rival && a.winners[at] != nil {
		if state.Compare(w, a.winners[at]) <= 0 {
			a.beaten[w] = true
			return
		}
		a.beaten[a.winners[at]], a.winners[at] = true, nil
	}
	a.winners = append(a.winners, w)
}

// write applies the winning write of a key.
func (c *Replica) write(at state.Location, w *state.Entry) {
	if w.Purge {
		c.purge(w)
		return
	}
	w.Expires = 0
	switch {
	case w.Deleted:
		w.Expires = c.clock() + c.cfg.TombstoneTTL
	case w.TTL > 0:
		w.Expires = c.clock() + w.TTL
	}
	if old, kept := c.table.MergeAt(at, w); kept {
		c.replaced(old, w)
	}
}

func (c *Replica) purge(tombstone *state.Entry) {
	c.table.Floor = max(c.table.Floor, tombstone.Generation)
	if old := c.table.Get(tombstone.Key); old != nil && (old.ID == tombstone.ID || state.Compare(old, tombstone) < 0) {
		c.table.Remove(old.Key)
		c.touch(old.Key, nil)
		c.announce(old, tombstone.Clone())
	}
}

func (c *Replica) applyRepairs(d *decision) {
	for _, in := range d.inputs {
		for i := range in.repairs {
			c.applyRepair(&in.repairs[i])
		}
	}
	for _, e := range c.repair.assemble(d, c.clock()) {
		c.applyRepair(e)
	}
	if c.roster.complete { // nobody is left to send anything to
		c.repair.keys, c.repair.pieces = nil, pieces{}
	}
}

func (c *Replica) applyRepair(e *state.Entry) {
	if e.Purge {
		return
	}
	if old, kept := c.table.Merge(e); kept {
		c.replaced(old, e)
		c.counters.Repairs++
		c.storage.repaired = c.storage.changes + 1
	}
}

func (c *Replica) replaced(old, e *state.Entry) {
	c.touch(e.Key, e)
	c.announce(old, e)
}

// announce tells the watchers that e has taken the place of old, which may be nil.
func (c *Replica) announce(old, e *state.Entry) {
	if old != nil && old.ID == e.ID {
		return // the same decision, with another weight
	}
	if old != nil && !e.Covers(old) && !old.Expired() {
		c.displace(old, e)
	}
	switch {
	case !e.Deleted:
		c.publish(Written, e)
	case old != nil && !old.Deleted:
		c.publish(Deleted, e)
	}
}
