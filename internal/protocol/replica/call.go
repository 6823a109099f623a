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
	Forget                  // nothing; Key is a member's name
)

func (op Op) writes() bool { return op >= Propose }

func (op Op) conditional() bool { return op == Replace || op == DeleteVersion }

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
	sent     bool // it has been in a run, which another group may have decided otherwise
	doubtful bool // the draft left in a run that was dropped
	ended    bool
	needs    uint64 // the change that must be stored before it is answered
}

// calls are the calls that have not been answered.
type calls struct {
	waiting []*Call // oldest first
	inRun   []*Call // in the present run
	unsaved []*Call // have their answers, which are not yet stored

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
	c.calls.waiting, c.calls.unsaved = slices.DeleteFunc(c.calls.waiting, is), slices.DeleteFunc(c.calls.unsaved, is)
	call.fail(cause)
}

// Waiting returns the number of calls that have not been answered.
func (c *Replica) Waiting() int {
	return len(c.calls.waiting) + len(c.calls.inRun) + len(c.calls.unsaved)
}

func (call *Call) end() {
	call.ended = true
	call.Done <- struct{}{}
}

func (call *Call) fail(cause error) {
	if call.sent {
		cause = fmt.Errorf("%w: %w", ErrOutcomeUnknown, cause)
	}
	call.Err, call.Entry, call.Won = cause, nil, false
	call.end()
}

func (q *calls) failAll(cause error) {
	for _, call := range slices.Concat(q.unsaved, q.inRun, q.waiting) {
		if !call.ended {
			call.fail(cause)
		}
	}
	q.waiting, q.inRun, q.unsaved = nil, nil, nil
}

// answer gives a call the answer that is in it, once that change is stored.
func (c *Replica) answer(call *Call, change uint64) {
	call.doubtful = false
	if call.needs = change; c.cfg.Durable && call.needs > c.storage.saved {
		c.calls.unsaved = append(c.calls.unsaved, call)
		return
	}
	call.end()
}

// answerWinners answers the calls whose writes won. The others go first next time.
func (c *Replica) answerWinners(d *decision) {
	var own []state.Entry // in the order of the calls, if they counted
	if d.me >= 0 && d.primary.heldBy(d.inputs[d.me]) {
		own = d.inputs[d.me].writes
	}
	losers := c.calls.inRun[:0]
	for i, call := range c.calls.inRun {
		switch {
		case call.ended:
		case i < len(own) && !c.applier.beaten[&own[i]]:
			call.Entry, call.Won = &call.draft, true
			c.answer(call, c.storage.changes+1)
		default:
			call.losses++
			losers = append(losers, call)
		}
	}
	c.calls.endRun(losers)
}

// dropRun notes that others may decide the run that this node gave up.
func (q *calls) dropRun() {
	open := slices.DeleteFunc(q.inRun, func(call *Call) bool { return call.ended })
	for _, call := range open {
		call.doubtful = true
	}
	q.endRun(open)
}

// endRun makes room for the next run's writes, and puts those calls of the last
// at the head of the queue.
func (q *calls) endRun(again []*Call) {
	q.waiting = slices.Insert(q.waiting, 0, again...)
	clear(q.inRun)
	clear(q.writes)
	clear(q.keys)
	q.inRun, q.writes, q.bytes, q.full = q.inRun[:0], q.writes[:0], 0, false
}
