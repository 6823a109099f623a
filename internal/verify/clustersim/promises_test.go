package clustersim

import (
	"fmt"
	"slices"
	"time"

	"github.com/agreed/agreed/internal/protocol/replica"
	"github.com/agreed/agreed/internal/protocol/state"
)

// The checks.
const (
	running      = "running"      // a node starts from its disk, and stops only when that fails
	valid        = "valid"        // only values that someone wrote, and no early expiry
	oneAnswer    = "one-answer"   // while connected, all who would answer at once have one state and one leader
	linearizable = "linearizable" // while connected, by Porcupine
	acknowledged = "acknowledged" // a write is kept, overwritten or reported displaced
	converged    = "converged"    // once faults stop: one state, one leader, every call ended
)

// settleTime is how long a cluster gets to become one, once nothing fails.
const settleTime = 2 * time.Minute

// quiet reports whether the member would answer a read at once.
func (m *member) quiet() bool {
	if !m.running() {
		return false
	}
	now, _ := m.replica.Peek("", new(state.Entry))
	return now && m.host.Punctual()
}

func (m *member) view() string {
	return fmt.Sprintf("%v, digest %x", m.replica.Group(), m.replica.Table().Digest())
}

func (m *member) agrees(o *member) bool {
	mine, theirs := m.replica.Group(), o.replica.Group()
	return m.replica.Table().Digest() == o.replica.Table().Digest() && mine.Leader == theirs.Leader && slices.Equal(mine.Members, theirs.Members)
}

// checkTurn holds a connected cluster to one state and one leader at every moment.
func (c *cluster) checkTurn(m *member) {
	if c.story != nil {
		if view := fmt.Sprintf("%s, serving %v, %s", m.view(), m.replica.Serving(), m.linkStates()); view != m.lastView {
			m.lastView = view
			c.tell("%s has %s", m.name, view)
		}
	}
	if !c.connected || !c.history.begun || !m.quiet() {
		return
	}
	for _, o := range c.members {
		if o.quiet() && !m.agrees(o) {
			c.fail(oneAnswer, "two answers at once: %s has %s, and %s has %s", m.name, m.view(), o.name, o.view())
		}
	}
}

func (m *member) linkStates() (text string) {
	for _, l := range m.host.E.Links() {
		if !l.Up {
			text += fmt.Sprintf("[%s: %s]", l.Peer, l.Cause)
		}
	}
	return text
}

// observe checks what a watcher is shown.
func (c *cluster) observe(m *member, ev replica.Event) {
	e := &ev.Entry
	c.history.saw(e)
	switch {
	case ev.Kind == replica.Displaced:
		c.tell("%s displaces %s %.8q", m.name, e.Key, e.Value)
		c.history.displaced[e.ID] = true
	case e.Expired():
		c.checkExpiry(e)
	case !e.Deleted:
		if !slices.ContainsFunc(c.history.operations, func(op *operation) bool {
			return op.call.Value == e.Value && op.call.Key == e.Key && op.by.name == e.Proposer
		}) {
			c.fail(valid, "%s shows %s = %.8q, which nobody wrote", m.name, e.Key, e.Value)
		}
	}
}

func (c *cluster) checkExpiry(deletion *state.Entry) {
	parent, _ := deletion.IDAt(deletion.Generation - 1)
	for _, op := range c.history.operations {
		if op.to != 0 && op.err == nil && op.call.Entry.ID == parent &&
			(op.call.TTL == 0 || float64(c.Now-op.began)*maxRate < float64(op.call.TTL)) {
			c.fail(valid, "expired early, with a time to live of %v: %v", op.call.TTL, op)
		}
	}
}

func (c *cluster) awaitOneGroup(when string) {
	one := func() bool {
		return !slices.ContainsFunc(c.members, func(m *member) bool {
			if !m.quiet() || len(m.pending) > 0 || !m.agrees(c.members[0]) || len(m.replica.Group().Members) < len(c.members) {
				return true
			}
			lease := m.replica.Table().Get(leaseKey)
			return lease != nil && !lease.Deleted
		}) && c.whole()
	}
	if c.Until(settleTime, func() bool { return c.failure != nil || one() }) {
		return
	}
	var views string
	for _, m := range c.members {
		views += fmt.Sprintf("\n%s: %s, serving %v, calls %v", m.name, m.view(), m.replica.Serving(), m.pending)
	}
	c.fail(converged, "no single state and leader, with every call ended and every lease expired, %s:%s", when, views)
}

func (c *cluster) checkEnd() {
	if c.awaitOneGroup("after the faults"); c.failure != nil {
		return
	}
	first := c.members[0]
	willing := slices.ContainsFunc(c.members, func(m *member) bool { return !m.declines })
	if leader := first.replica.Group().Leader; willing != (leader != "") {
		c.fail(converged, "the leader is %q", leader)
	}
	for _, m := range c.members { // not by the digests, which are under test too
		if !slices.EqualFunc(m.replica.Table().Snapshot().Live(""), first.replica.Table().Snapshot().Live(""), func(a, b *state.Entry) bool {
			return a.Key == b.Key && state.Compare(a, b) == 0
		}) {
			c.fail(converged, "%s and %s hold different entries", first.name, m.name)
		}
	}
	c.checkAcknowledged(first.replica.Table())
	if c.connected {
		c.checkLinearizable()
	}
}

func (c *cluster) checkAcknowledged(final *state.Table) {
	for _, op := range c.history.operations {
		if e := final.Get(op.call.Key); e != nil {
			c.history.saw(e)
		}
	}
	for _, op := range c.history.operations {
		if op.err != nil || !op.call.Won || op.excused && !c.connected {
			continue
		}
		w, kept := op.call.Entry, final.Get(op.call.Key)
		purged := w.Generation <= final.Floor && (w.Deleted || w.TTL > 0)
		if !purged && (kept == nil || kept.ID != w.ID) && !c.history.followed[w.ID] && !c.history.displaced[w.ID] {
			c.fail(acknowledged, "an acknowledged write is not kept, overwritten or reported displaced: %v", op)
		}
	}
}
