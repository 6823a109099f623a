package replica

import (
	"time"

	"github.com/agreed/agreed/internal/protocol/state"
)

// While something is to expire, the clock is stored each tenth of the time
// that it has left, within these bounds. A crash makes it late by that much.
const (
	minClockSave = time.Second
	maxClockSave = time.Minute
)

// storage keeps track of what the disk lacks. Runs go on while it is slow:
// changes to one key merge, and only this node's own callers wait.
type storage struct {
	changes    uint64 // runs that changed the state
	taken      uint64 // of those, how many are in batches
	saved      uint64 // and how many are stored
	dirty      map[string]*state.Entry
	savedClock time.Duration
}

func (c *Replica) touch(key string, e *state.Entry) {
	if !c.cfg.Durable {
		return
	}
	if c.storage.dirty == nil {
		c.storage.dirty = map[string]*state.Entry{}
	}
	if e != nil {
		e = new(*e)
	}
	c.storage.dirty[key] = e
}

// Dirty reports whether a batch should be stored now.
func (c *Replica) Dirty() bool {
	s := &c.storage
	if !c.cfg.Durable {
		return false
	}
	at, expiring := c.table.NextExpiry()
	return s.taken < s.changes || expiring && c.clock()-s.savedClock >= min(max((at-c.clock())/10, minClockSave), maxClockSave)
}

// Batch returns all that has changed since the last batch. Call Saved once it
// is stored, and only then Batch again. It may be read while the node goes on.
func (c *Replica) Batch() *state.Batch {
	s, t := &c.storage, c.table
	b := &state.Batch{Summary: state.Summary{Progress: t.Progress, Floor: t.Floor, Digest: t.Digest(), Clock: c.clock()}, Entries: s.dirty}
	s.dirty, s.taken, s.savedClock = nil, s.changes, c.clock()
	return b
}

// Saved says that the last batch is stored.
func (c *Replica) Saved() {
	c.storage.saved = c.storage.taken
	c.release()
}

// release shows the callers and the watchers what is stored.
func (c *Replica) release() {
	if !c.cfg.Durable {
		c.storage.saved = c.storage.changes
	}
	still := c.calls.unsaved[:0]
	for _, call := range c.calls.unsaved {
		if call.needs > c.storage.saved {
			still = append(still, call)
		} else {
			call.end()
		}
	}
	clear(c.calls.unsaved[len(still):])
	c.calls.unsaved = still
	c.watchers.wake(false)
}
