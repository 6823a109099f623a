package replica

import (
	"github.com/agreed/agreed/internal/protocol/state"
)

const (
	// maxWriteBytes bounds the callers' writes in one input.
	maxWriteBytes = 1 << 20
	// maxExpiryBytes bounds those that no caller asked for.
	maxExpiryBytes = 128 << 10
)

// settle runs between runs. At a quiet point it answers every call that needs
// no write, and gathers the writes of the others for the next run.
func (c *Replica) settle() {
	if c.join.stage != joined || c.standing == uncertain {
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
	if c.standing == current {
		c.gatherExpiries()
	}
}

// serve answers a call, or puts its write in the next run. It returns false if
// the call has to go on waiting.
func (c *Replica) serve(call *Call, snapshot *state.Snapshot) bool {
	switch {
	case call.Op == Members:
		call.Group, call.Changed = c.group.Group, c.group.changed
	case c.standing != current:
		return false
	case call.Op == List, call.Op == Watch:
		if *snapshot == nil {
			*snapshot = c.table.Snapshot()
		}
		call.Snapshot = *snapshot
		if call.Op == Watch {
			call.Watcher.synced = true
		}
	case c.draft(call):
		return c.calls.addToRun(call)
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
	case (op == Replace || op == DeleteVersion) && (!live || call.Over != Version{old.Generation, old.ID}):
		call.Err = ErrVersionMismatch
		return false
	}
	c.calls.nextID++
	call.draft = state.Entry{
		Key: call.Key, Value: call.Value, Proposer: c.e.Name(), TTL: call.TTL,
		Generation: c.table.Floor + 1, ID: c.calls.nextID, Deleted: call.Op == Delete || call.Op == DeleteVersion,
		Rank: call.losses, // so that a small value cannot lose for ever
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

// gatherExpiries has room of its own, so that callers who fill every run
// cannot keep keys alive.
func (c *Replica) gatherExpiries() {
	if at, ok := c.table.NextExpiry(); !ok || at > c.clock() {
		return
	}
	limit := c.calls.bytes + maxExpiryBytes
	for e := range c.table.Due(c.clock()) {
		if w := e.Expiry(); !c.calls.has(e.Key) {
			c.calls.add(&w)
		}
		if c.calls.bytes >= limit {
			return
		}
	}
}
