// Package replica is a node without its I/O: it makes the input of each run from
// its state and its callers' writes, and applies each decision.
//
// Everyone in a group gets the same set of inputs and applies it by the same
// function, and nothing else changes the state. Time comes from the endpoint,
// so a whole cluster can run in one goroutine on a simulated clock.
//
// Calls are answered at quiet points: moments between runs at which this node
// holds its group's primary state. No node can decide a run before every node of
// its group has started it, so at a quiet point nobody has a later state.
package replica

import (
	"errors"
	"fmt"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/protocol/link"
	"github.com/agreed/agreed/internal/protocol/logline"
	"github.com/agreed/agreed/internal/protocol/rounds"
	"github.com/agreed/agreed/internal/protocol/state"
	"github.com/agreed/agreed/internal/protocol/turn"
)

// The errors of calls, which package node documents.
var (
	ErrNotFound        = errors.New("key not found")
	ErrVersionMismatch = errors.New("version mismatch")
	ErrClosed          = errors.New("node is closed")
	ErrOutcomeUnknown  = errors.New("outcome of the write is unknown")
	ErrFellBehind      = errors.New("watcher fell behind")
	ErrNameTaken       = errors.New("name is taken")
)

// Config is a node's settings, with defaults filled in and checked.
type Config struct {
	Algorithm    agreement.Algorithm
	Bound        int
	Priority     int
	DeclineLead  bool
	TombstoneTTL time.Duration

	// Table is the state as it was stored, and Clock the clock stored with it.
	Table *state.Table
	Clock time.Duration
	// Durable holds every outcome back until Saved says that it is stored.
	Durable bool

	FirstID uint64 // random: the ids of this life's writes count up from it
	Log     func(logline.Line)
	// BeforeRun, if set, is a last chance to Submit calls for the next run.
	BeforeRun func()
}

// Counters count from New.
type Counters struct {
	Runs, Rounds, Seals        uint64
	Writes, Repairs, Displaced uint64
}

// A standing is where the last run left this node's state.
type standing uint8

const (
	uncertain standing = iota // the run was dropped, or there has been none
	behind                    // it was decided, and this node did not hold its primary state
	current                   // it was decided, and this node did
)

// A Replica is one node. It is not safe for concurrent use.
type Replica struct {
	cfg    Config
	e      *link.Endpoint
	series *rounds.Series
	table  *state.Table

	calls    calls
	applier  applier
	repair   repair
	join     joining
	group    membership
	storage  storage
	watchers watchers

	standing standing
	counters Counters
	err      error // why the node has stopped
}

// New returns a node that serves nobody until it has looked for its peers.
func New(e *link.Endpoint, cfg Config) *Replica {
	return &Replica{
		cfg: cfg, e: e, series: rounds.NewSeries(e, cfg.Algorithm, cfg.Bound), table: cfg.Table,
		calls:   calls{nextID: cfg.FirstID, keys: map[string]struct{}{}},
		applier: applier{places: map[string]int{}, beaten: map[*state.Entry]bool{}},
		group:   membership{changed: make(chan struct{})},
		storage: storage{savedClock: cfg.Clock},
	}
}

// clock returns how long the node has run, in all its lives.
func (c *Replica) clock() time.Duration { return c.cfg.Clock + c.e.Now() }

// Turn does what the endpoint's events, the calls and the time allow, and
// returns when it next must. drained is set when all that has arrived is read.
//
// Once it has started a run it asks for another turn at once, so that the first
// frames leave before it spends any time on the decision.
func (c *Replica) Turn(drained bool) time.Duration {
	for ev, ok := c.e.Next(); ok; ev, ok = c.e.Next() {
		c.handle(&ev)
	}
	if c.err != nil || c.e.Unsure() {
		return turn.Never
	}
	yield := false
	if c.series.Running() {
		outcome, ended := c.series.Poll(drained)
		if !ended {
			return c.series.Deadline()
		}
		c.conclude(outcome)
		yield = outcome.Unsent && !c.cfg.Durable // with a store, no caller is awake yet
	}
	if c.cfg.BeforeRun != nil {
		c.cfg.BeforeRun()
	}
	c.settle()
	switch {
	case c.runWanted():
		c.series.Start(c.input(), len(c.calls.inRun) > 0)
		return turn.Again
	case yield:
		return turn.Yield
	}
	return min(c.nextExpiry(), c.nextAttempt())
}

func (c *Replica) handle(ev *link.Event) {
	if c.err != nil {
		return
	}
	if line, worth := logline.ForLink(ev, hclog.Info); worth {
		c.cfg.Log(line)
	}
	switch {
	case ev.Kind == link.NameTaken && !c.join.ever:
		c.Stop(fmt.Errorf("%w: %q knows another live node named %q", ErrNameTaken, ev.Peer, c.e.Name()))
	case ev.Kind == link.Overslept:
		c.restartJoining()
	}
	c.series.Handle(ev)
}

func (c *Replica) runWanted() bool {
	return c.series.Due() || len(c.calls.writes) > 0 || c.repair.differ || c.join.announce || c.e.Now() >= c.nextAttempt()
}

func (c *Replica) conclude(outcome rounds.Outcome) {
	if outcome.Dropped {
		c.standing = uncertain
		c.calls.dropRun()
		return
	}
	c.counters.Runs++
	c.counters.Rounds += uint64(outcome.Rounds)
	c.counters.Seals += uint64(outcome.Seals)

	inputs := c.decode(outcome.Inputs)
	c.standing = c.apply(inputs)
	c.repair.plan(inputs)
	c.regroup(inputs, c.endAttempt(inputs, outcome))
	c.applier.reset()
	c.release()
}

func (c *Replica) nextExpiry() time.Duration {
	if at, ok := c.table.NextExpiry(); ok && c.Serving() {
		return at - c.cfg.Clock
	}
	return turn.Never
}

// Serving reports whether the node is in a group, and has caught up with it.
func (c *Replica) Serving() bool {
	return c.err == nil && c.join.stage == joined && c.standing == current
}

// Busy reports whether a run is in progress. A call that is submitted then
// waits for its end, and needs no Turn.
func (c *Replica) Busy() bool { return c.series.Running() }

// Peek reports whether a read needs no wait, and if so whether the key has an
// entry, which it puts in e. The driver must have been punctual.
func (c *Replica) Peek(key string, e *state.Entry) (now, found bool) {
	if !c.Serving() || c.Busy() || !c.e.Calm() || c.storage.saved < c.storage.changes {
		return false, false
	}
	return true, c.table.Read(key, e)
}

// Counters returns the work done so far.
func (c *Replica) Counters() Counters { return c.counters }

// Table returns the state, to read, whether it is current and stored or not.
func (c *Replica) Table() *state.Table { return c.table }

// Err returns why the node has stopped, or nil.
func (c *Replica) Err() error { return c.err }

// Stop ends every call and watch. cause is ErrClosed, or what went wrong.
func (c *Replica) Stop(cause error) {
	if c.err != nil {
		return
	}
	c.err = cause
	c.calls.failAll(c.closedError())
	c.watchers.wake(true)
	c.group.signal()
}

func (c *Replica) closedError() error {
	if errors.Is(c.err, ErrClosed) {
		return c.err
	}
	return fmt.Errorf("%w: %w", ErrClosed, c.err)
}
