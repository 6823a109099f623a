package replica

import (
	"github.com/agreed/agreed/internal/protocol/state"
)

// maxWriteBytes bounds the callers' writes in one input.
const maxWriteBytes = 1 << 20

// settle runs between runs. At a quiet point it answers every call that needs
// no write, and gathers the writes of the others for the next run.
func (c *Replica) settle() {
	c.turns.expire(c.e.Now())
	if !c.group.shown || !c.history.upToDate() {
		return
	}
	var snapshot state.Snapshot // one serves all who ask
	still := c.calls.waiting[:0]
	for _, call := range c.calls.waiting {
		if !c.serve(call, &snapshot) {
			still = append(still, call)
		}
	}
	clear(c.calls.waiting[len(still):])
	c.calls.waiting = still
	c.gatherExpiries()
	c.gatherForgotten()
}

// serve answers a call, or puts its write in the next run. It returns false if
// the call has to go on waiting.
func (c *Replica) serve(call *Call, snapshot *state.Snapshot) bool {
	switch {
	case call.Op == Members:
		call.Group, call.Changed = c.group.Group, c.group.changed
		c.answer(call, 0) // a leader whose disk hangs must still learn that it leads no more
		return true
	case call.Op.writes() && c.tooFew():
		c.refuse(call)
		return true
	case !c.holdsPrimary():
		return false
	case call.Op == Forget:
		return c.serveForget(call)
	case call.Op == List, call.Op == Watch:
		if *snapshot == nil {
			*snapshot = c.table.Snapshot()
		}
		call.Snapshot = *snapshot
		if call.Op == Watch {
			call.Watcher.synced = true
		}
	case c.draft(call):
		return !(call.Op.conditional() && c.waitsTurn(call.Key)) && c.calls.addToRun(call)
	}
	c.answer(call, c.storage.changes)
	return true
}

// draft makes the write that a call needs. If it needs none, draft leaves the
// answer in the call and returns false.
func (c *Replica) draft(call *Call) bool {
	old := c.table.Get(call.Key)
	if call.doubtful {
		if write, settled := c.resolve(call, old); settled {
			return write
		}
	}
	live := old != nil && !old.Deleted
	switch op := call.Op; {
	case live && (op == Get || op == Propose):
		call.Entry = old
		return false
	case !live && (op == Get || op == Delete):
		call.Err = ErrNotFound
		return false
	case op.conditional() && (!live || call.Over != Version{old.Generation, old.ID}):
		c.lose(call, old)
		call.Err = ErrVersionMismatch
		return false
	}
	c.calls.nextID++
	call.draft = state.Entry{
		Key: call.Key, Value: call.Value, Proposer: c.e.Name(), TTL: call.TTL,
		Generation: c.table.Floor + 1, ID: c.calls.nextID, Deleted: call.Op == Delete || call.Op == DeleteVersion,
		Rank: call.losses, // so that a small value cannot lose for ever
	}
	if call.Op.conditional() {
		call.draft.Rank += c.turns.losses(call.Key)
	}
	if old != nil {
		call.draft.Follow(old)
	}
	return true
}

// resolve finds out what became of a write that left in a dropped run. It is
// not settled if another write won that generation: the call then starts anew.
func (c *Replica) resolve(call *Call, now *state.Entry) (write, settled bool) {
	w := &call.draft
	if now == nil && w.Ancestors == "" && c.table.Floor < w.Generation ||
		now != nil && now.Generation+1 == w.Generation && w.Covers(now) {
		return true, true // its generation is still open: send the very same write
	}
	if now != nil {
		if id, known := now.IDAt(w.Generation); known && id == w.ID {
			call.Entry, call.Won = w, true
			return false, true
		} else if known {
			call.doubtful = false
			return false, false
		}
	}
	call.Err = ErrOutcomeUnknown
	return false, true
}

// addToRun puts a call's write in the next run, if there is room. A run takes one
// write of a key, since only one can win. Once a write does not fit, no later
// one passes it.
func (q *calls) addToRun(call *Call) bool {
	if q.has(call.Key) {
		return false
	}
	if q.full = q.full || q.bytes+call.draft.Size() > maxWriteBytes; q.full {
		return false
	}
	q.add(&call.draft)
	call.sent, q.inRun = true, append(q.inRun, call)
	return true
}

func (q *calls) has(key string) bool {
	_, ok := q.keys[key]
	return ok
}

func (q *calls) add(w *state.Entry) {
	q.keys[w.Key] = struct{}{}
	q.writes, q.bytes = append(q.writes, *w), q.bytes+w.Size()
}
