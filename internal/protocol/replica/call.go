package replica

import (
	"fmt"
	"slices"
	"time"

	"github.com/agreed/agreed/internal/protocol/state"
)

// An Op is what a call asks for.
type Op uint8

// The kinds of call, and what each leaves in its Call.
const (
	Get           Op = iota // Entry
	List                    // Snapshot
	Watch                   // Snapshot; Watcher gets all that follows it
	Members                 // Group, Changed
	Propose                 // Entry, Won
	Put                     // Entry
	Replace                 // Entry
	Delete                  // Entry: the tombstone
	DeleteVersion           // Entry: the tombstone
)

// A Version names one decision on a key.
type Version struct{ Generation, ID uint64 }

// A Call is one caller's request, and then its answer.
type Call struct {
	Op         Op
	Key, Value string
	TTL        time.Duration
	Over       Version
	Watcher    *Watcher

	// Done, which needs room for one, gets a token when the rest may be read.
	// The replica is then done with the call, unless it was cancelled or stopped.
	Done     chan struct{}
	Err      error
	Entry    *state.Entry
	Won      bool
	Snapshot state.Snapshot
	Group    Group
	Changed  <-chan struct{}

	draft    state.Entry // the write, as it last went into a run
	losses   int32
	left     bool // it has been in a run, which another group may have decided otherwise
	doubtful bool // the draft left in a run that was dropped
	ended    bool
	needs    uint64 // the change that must be stored before it is answered
}

// calls are the calls that have not been answered.
type calls struct {
	waiting []*Call // oldest first
	flying  []*Call // in the present run
	held    []*Call // have their answers, which are not yet stored

	// The writes of the next run, then of the present one.
	writes []state.Entry
	keys   map[string]struct{}
	bytes  int
	full   bool

	nextID uint64
}

// Submit queues a call, which a later Turn answers.
func (c *Replica) Submit(call *Call) {
	if c.err != nil {
		call.fail(c.closedError())
		return
	}
	if call.Op == Watch {
		c.watchers.all = append(c.watchers.all, call.Watcher)
	}
	c.calls.waiting = append(c.calls.waiting, call)
}

// Cancel ends a call with cause, unless it has been answered.
func (c *Replica) Cancel(call *Call, cause error) {
	if call.ended {
		return
	}
	is := func(o *Call) bool { return o == call }
	c.calls.waiting, c.calls.held = slices.DeleteFunc(c.calls.waiting, is), slices.DeleteFunc(c.calls.held, is)
	call.fail(cause)
}

// Waiting returns the number of calls that have not been answered.
func (c *Replica) Waiting() int {
	return len(c.calls.waiting) + len(c.calls.flying) + len(c.calls.held)
}

func (call *Call) end() {
	call.ended = true
	call.Done <- struct{}{}
}

func (call *Call) fail(cause error) {
	if call.left {
		cause = fmt.Errorf("%w: %w", ErrOutcomeUnknown, cause)
	}
	call.Err, call.Entry, call.Won = cause, nil, false
	call.end()
}

func (q *calls) failAll(cause error) {
	for _, call := range slices.Concat(q.held, q.flying, q.waiting) {
		if !call.ended {
			call.fail(cause)
		}
	}
	q.waiting, q.flying, q.held = nil, nil, nil
}

// answer gives a call the answer that is in it, once that change is stored.
func (c *Replica) answer(call *Call, change uint64) {
	call.doubtful = false
	if call.needs = change; c.cfg.Durable && call.needs > c.storage.saved {
		c.calls.held = append(c.calls.held, call)
		return
	}
	call.end()
}

// land answers the calls whose writes won. The others go first next time.
func (c *Replica) land(inputs []*input) {
	var own []state.Entry // in the order of the calls; only a winner has a weight
	if i := slices.IndexFunc(inputs, func(in *input) bool { return in.own }); i >= 0 {
		own = inputs[i].writes
	}
	c.calls.requeue(func(call *Call) bool {
		won := false
		if len(own) > 0 {
			won, own = own[0].Weight > 0, own[1:]
		}
		switch {
		case call.ended:
			return false
		case won:
			call.Entry, call.Won = &call.draft, true
			c.answer(call, c.storage.changes+1)
			return false
		}
		call.losses++
		return true
	})
}

// dropped notes that others may decide the run that this node gave up.
func (q *calls) dropped() {
	q.requeue(func(call *Call) bool {
		call.doubtful = true
		return !call.ended
	})
}

// requeue ends the present run's calls, and puts those that again picks at the
// head of the queue.
func (q *calls) requeue(again func(*Call) bool) {
	back := slices.DeleteFunc(q.flying, func(call *Call) bool { return !again(call) })
	q.waiting = slices.Insert(q.waiting, 0, back...)
	clear(back)
	clear(q.writes)
	clear(q.keys)
	q.flying, q.writes, q.bytes, q.full = back[:0], q.writes[:0], 0, false
}
