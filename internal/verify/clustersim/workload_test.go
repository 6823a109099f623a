package clustersim

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/agreed/agreed/internal/protocol/replica"
	"github.com/agreed/agreed/internal/protocol/state"
)

// leaseKey is written with a time to live, so it is judged apart.
const leaseKey = "lease"

func keyName(i int) string { return fmt.Sprint("k", i) }

// An operation is a call, and what its caller saw.
type operation struct {
	by       *member
	call     *replica.Call
	over     string // the value of the version that it is conditional on
	began    time.Duration
	ended    time.Duration
	then     func() // what its caller does next, if not to rest and draw another
	from, to int64  // places in the history; to is 0 while it is pending
	err      error
	noted    bool // the run in which it won has been looked at
	excused  bool // its node lost it, or lost the chance to report it displaced
}

func (op *operation) writes() bool { return op.call.Op != replica.Get }

func (op *operation) unknown() bool { return errors.Is(op.err, replica.ErrOutcomeUnknown) }

func (op *operation) String() string {
	names := map[replica.Op]string{
		replica.Get: "get", replica.Propose: "propose", replica.Put: "put", replica.Replace: "replace", replica.Inspect: "inspect", replica.Update: "update",
		replica.Delete: "delete", replica.DeleteVersion: "delete version",
	}
	text := fmt.Sprintf("%s: %s %s %.8q over %.8q, begun at %v: ", op.by.name, names[op.call.Op], op.call.Key, op.call.Value, op.over, op.began)
	if op.err != nil || op.to == 0 || op.call.Entry == nil {
		return text + fmt.Sprint(op.err)
	}
	return text + fmt.Sprintf("%.8q, generation %d", op.call.Entry.Value, op.call.Entry.Generation)
}

// addCaller has a caller come back after a rest.
func (m *member) addCaller() {
	act := m.c.act
	m.c.After(m.c.Between(0, m.c.think), func() {
		if m.c.act == act {
			m.resting++
			m.wakeCallers()
		}
	})
}

func (m *member) wakeCallers() {
	for m.resting > 0 && m.running() && !m.c.calm {
		m.resting--
		m.submit(m.draw())
	}
}

func (m *member) draw() *operation {
	c := m.c
	call := &replica.Call{
		Op:  pick(c, replica.Get, replica.Get, replica.Get, replica.Put, replica.Put, replica.Replace, replica.Replace, replica.Propose, replica.Delete, replica.DeleteVersion),
		Key: keyName(c.Rand.IntN(c.keys)), Done: make(chan struct{}, 1),
	}
	op := &operation{by: m, call: call, began: c.Now, from: c.history.next(), then: m.addCaller}
	if c.Chance(0.02) {
		call.Op, call.Key, call.TTL = replica.Put, leaseKey, c.Between(50*time.Millisecond, 3*time.Second)
	}
	if call.Op == replica.Put || call.Op == replica.Replace || call.Op == replica.Propose {
		call.Value = fmt.Sprint(op.from, strings.Repeat(" ", pick(c, 0, 0, 0, 0, 0, 0, 0, 3000)))
	}
	if e := c.history.latest[call.Key]; e != nil && (call.Op == replica.Replace || call.Op == replica.DeleteVersion) {
		if call.Over, op.over = (replica.Version{Generation: e.Generation, ID: e.ID}), e.Value; call.Op == replica.Replace && c.Chance(0.4) {
			call.Op, call.Over = replica.Update, replica.Version{ID: e.Token()}
		}
	}
	if call.Time = c.Now.Microseconds(); call.Value != "" {
		if call.Policy = c.policy; c.Chance(0.05) {
			call.Policy, call.Rank = c.drawPolicy(), pick[int64](c, -1, 0, 1)
		}
	}
	return op
}

// begin makes one call, apart from those of the callers.
func (m *member) begin(call replica.Call) *operation {
	op := m.prepare(call)
	m.submit(op)
	return op
}

func (m *member) prepare(call replica.Call) *operation {
	call.Done = make(chan struct{}, 1)
	return &operation{by: m, call: &call, began: m.c.Now, from: m.c.history.next(), then: func() {}}
}

func (m *member) submit(op *operation) {
	m.c.history.operations, m.pending = append(m.c.history.operations, op), append(m.pending, op)
	if op.call.Value != "" && !isCounter(op.call.Key) {
		m.c.history.byValue[op.call.Value] = op
	}
	e := new(state.Entry)
	if now, found := m.replica.Peek(op.call.Key, e); !op.writes() && now && m.host.Punctual() {
		if found {
			op.call.Entry = e
		}
		if !found || e.Deleted {
			m.finish(op, replica.ErrNotFound)
		} else {
			m.finish(op, nil)
		}
		return
	}
	if m.replica.Submit(op.call); !m.replica.Busy() {
		m.host.Do(func() {})
		if m.c.near && m.c.act == 0 && op.writes() && m.c.Chance(0.1) {
			m.c.ambush(m)
		}
	}
	if !m.c.calm && m.c.Chance(0.01) {
		m.c.After(m.c.Between(0, 20*time.Millisecond), func() {
			if op.to == 0 && m.running() {
				m.replica.Cancel(op.call, context.Canceled)
				m.collect()
			}
		})
	}
}

func done(call *replica.Call) bool {
	select {
	case <-call.Done:
		return true
	default:
		return false
	}
}

func (m *member) collect() {
	for _, op := range slices.Clone(m.pending) {
		if done(op.call) {
			m.finish(op, op.call.Err)
		}
	}
}

func (m *member) finish(op *operation, err error) {
	op.to, op.ended, op.err = m.c.history.next(), m.c.Now, err
	m.pending = slices.DeleteFunc(m.pending, func(o *operation) bool { return o == op })
	m.c.tell("%v", op)
	if err == nil && op.call.Entry != nil {
		m.c.history.saw(op.call.Entry)
		m.crashNow = m.crashNow || m.crashOnAck && op.call.Won
	}
	op.then()
}

// A history is all that callers and watchers have seen.
type history struct {
	begun      bool
	clock      int64
	operations []*operation
	byValue    map[string]*operation
	latest     map[string]*state.Entry // that was live, by key
	seen       map[uint64]bool         // ids
	followed   map[uint64]bool         // dots that a later write has seen
	displaced  map[uint64]bool
	applied    map[uint64]bool // dots that some member's table has held

	// Linearizability is checked from this place on, with these values to start from.
	since   int64
	initial map[string]string
}

func newHistory() history {
	return history{
		byValue: map[string]*operation{}, latest: map[string]*state.Entry{},
		seen: map[uint64]bool{}, followed: map[uint64]bool{}, displaced: map[uint64]bool{}, applied: map[uint64]bool{},
	}
}

func (h *history) next() int64 {
	h.clock++
	return h.clock
}

func (h *history) saw(e *state.Entry) {
	if !e.Deleted && (!h.seen[e.ID] || len(e.Others) > 0) {
		h.latest[e.Key] = e
	}
	h.seen[e.ID] = true
}

func (h *history) excuse(m *member, key func(string) bool) {
	m.c.bulk.excuse(m)
	for _, p := range m.c.parts {
		p.excused = p.excused || p.by == m
	}
	for _, op := range h.operations {
		op.excused = op.excused || op.by == m && key(op.call.Key)
	}
}
