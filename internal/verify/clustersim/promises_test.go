package clustersim

import (
	"errors"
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
	gated        = "gated"        // Expect and MinMembers hold
	buried       = "buried"       // a deleted key does not come back with a member that was away
	prompt       = "prompt"       // beside one troubled member, the others' calls end within a few rounds
	fair         = "fair"         // of callers that race for a key, each wins some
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
	c.checkNewestBulk(m)
	for _, o := range c.members {
		if o.quiet() && !m.agrees(o) {
			c.fail(oneAnswer, "two answers at once: %s has %s, and %s has %s", m.name, m.view(), o.name, o.view())
		}
	}
}

// checkGates holds a member to Expect and MinMembers.
func (c *cluster) checkGates(m *member) {
	if c.expect == 0 {
		return
	}
	g := m.replica.Group()
	if m.replica.Serving() && !m.served && len(g.Members) == 1 {
		c.fail(gated, "%s serves alone, and never has before", m.name)
	}
	m.served = m.served || m.replica.Serving()
	small := len(g.Members) > 0 && len(g.Members) < c.minMembers
	if small && g.Leader != "" {
		c.fail(gated, "%s has a leader in %v", m.name, g)
	}
	if c.history.applied == nil {
		c.history.applied = map[uint64]bool{}
	}
	for i := range c.keys {
		if e := m.replica.Table().Get(keyName(i)); e != nil && !c.history.applied[e.ID] {
			if c.history.applied[e.ID] = true; small {
				c.fail(gated, "%s applied a write of %s in %v", m.name, e.Key, g)
			}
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
	if isBulk(e.Key) {
		return
	}
	c.history.saw(e)
	switch {
	case ev.Kind == replica.Displaced:
		c.tell("%s displaces %s %.8q", m.name, e.Key, e.Value)
		c.history.displaced[e.ID] = true
	case e.Expired():
		c.checkExpiry(e)
	case !e.Deleted:
		if !slices.ContainsFunc(c.history.operations, func(op *operation) bool {
			return op.call.Value == e.Value && op.call.Key == e.Key && op.by.name == e.Proposer && !errors.Is(op.err, replica.ErrTooFewMembers)
		}) {
			c.fail(valid, "%s shows %s = %.8q, which nobody wrote", m.name, e.Key, e.Value)
		}
	}
}

// glimpse notes which writes a member's entries have overwritten.
func (c *cluster) glimpse(m *member) {
	for i := range c.keys + 1 {
		key := leaseKey
		if i < c.keys {
			key = keyName(i)
		}
		if e := m.replica.Table().Get(key); e != nil {
			c.history.saw(e)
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

// settled reports whether those members are one group with one state, and have nothing to do.
func (c *cluster) settled(members []*member) bool {
	return !slices.ContainsFunc(members, func(m *member) bool {
		if !m.quiet() || len(m.pending) > 0 || !m.agrees(members[0]) || len(m.replica.Group().Members) != len(members) {
			return true
		}
		lease := m.replica.Table().Get(leaseKey)
		return lease != nil && !lease.Deleted
	})
}

func (c *cluster) awaitOneGroup(when string) {
	c.await(when, c.members, func() bool { return c.settled(c.members) && c.whole() })
}

func (c *cluster) await(when string, members []*member, done func() bool) {
	if c.Until(c.long(settleTime), func() bool { return c.failure != nil || done() }) {
		return
	}
	var views string
	for _, m := range members {
		views += fmt.Sprintf("\n%s: %s, %s %s, calls %v", m.name, m.view(), m.replica.Cause(), m.linkStates(), m.pending)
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
	for _, m := range c.members {
		if missing := m.replica.Missing(); len(missing) > 0 {
			c.fail(converged, "%s misses %v", m.name, missing)
		}
	}
	for _, m := range c.members { // not by the digests, which are under test too
		if !slices.EqualFunc(m.replica.Table().Snapshot().Live(""), first.replica.Table().Snapshot().Live(""), func(a, b *state.Entry) bool {
			return a.Key == b.Key && state.Compare(a, b) == 0
		}) {
			c.fail(converged, "%s and %s hold different entries", first.name, m.name)
		}
	}
	c.checkAcknowledged(first.replica.Table())
	c.checkBulk(first)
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
		if op.err != nil || !op.call.Won || op.excused && !c.connected || op.from < c.history.since {
			continue
		}
		w, kept := op.call.Entry, final.Get(op.call.Key)
		purged := w.Generation <= final.Floor && (w.Deleted || w.TTL > 0)
		if !purged && (kept == nil || kept.ID != w.ID) && !c.history.followed[w.ID] && !c.history.displaced[w.ID] {
			c.fail(acknowledged, "an acknowledged write is not kept, overwritten or reported displaced: %v", op)
		}
	}
}
