package replica

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/internal/protocol/logline"
	"github.com/agreed/agreed/internal/protocol/rounds"
	"github.com/agreed/agreed/internal/protocol/turn"
)

const (
	// patience is how long a node that finds nobody waits, before it takes
	// itself for a group of one.
	patience = 2 * time.Second
	// gathering is how long nodes that are all new wait for one more.
	gathering = 400 * time.Millisecond
	// A peer that has answered gets handshakeRounds, or patience, to finish its
	// handshake, and the wait starts over at most maxHandshakes times.
	handshakeRounds = 3
	maxHandshakes   = 5
	// loggedMembers is the most names in a line of the log.
	loggedMembers = 32
)

// A Group is the members of the last run, by name, and their leader, if any.
// Members is never changed in place.
type Group struct {
	Members []string
	Leader  string
}

// membership is a node's place in its group.
//
// After starting or oversleeping, its state may be stale, and the first peer
// to answer may be as stale as itself. So it has joined only once it has been
// in a run with a member that had joined, or with every node that is listed
// anywhere, or when it has waited long enough for either.
//
// Its first link may also be its worst. Were that to fail before the others are
// up, the node would decide alone. So they get a round to come up.
type membership struct {
	Group
	changed chan struct{} // closed and replaced at each change

	joined     bool
	everJoined bool
	news       bool // it has joined, and no input has said so yet
	since      time.Duration
	changedAt  time.Duration
	linkBy     time.Duration // once it has met a group, when to do without more links

	// Of its latest run:
	patient bool // it started after the wait for a group
	linked  bool // it had every listed peer, or started after linkBy
}

func (m *membership) signal() {
	close(m.changed)
	m.changed = make(chan struct{})
}

// Group returns the group of the last run, or none before the node has joined.
func (c *Replica) Group() Group {
	if !c.group.joined {
		return Group{}
	}
	return c.group.Group
}

func (c *Replica) leaveGroup() {
	m := &c.group
	*m = membership{changed: m.changed, everJoined: m.everJoined, since: c.e.Now()}
	m.signal()
}

// nextAttempt returns when to run again in order to join, if nothing else happens.
func (c *Replica) nextAttempt() time.Duration {
	if m := &c.group; !m.joined && !m.linked && m.linkBy > 0 {
		return m.linkBy
	}
	return c.patienceEnds()
}

// patienceEnds returns when to stop waiting for a group.
func (c *Replica) patienceEnds() time.Duration {
	m := &c.group
	if m.joined {
		return turn.Never
	}
	end := m.since + patience
	if len(m.Members) > 1 {
		end = min(end, m.changedAt+gathering)
	}
	if at, ok := c.e.Answered(); ok {
		handshake := max(patience, handshakeRounds*c.e.Round())
		end = max(end, min(at+handshake, m.since+maxHandshakes*handshake))
	}
	return end
}

func (c *Replica) bid(in *input) {
	m := &c.group
	m.patient = c.e.Now() >= c.patienceEnds()
	m.linked = m.linkBy > 0 && c.e.Now() >= m.linkBy
	m.news = false
	in.priority = c.cfg.Priority
	switch {
	case m.joined:
		in.flags |= flagJoined
	case c.e.Complete():
		in.flags |= flagComplete
		m.linked = true
	}
	switch {
	case c.cfg.DeclineLead:
		in.flags |= flagDeclines
	case m.joined && m.Leader == c.e.Name():
		in.claim = len(m.Members)
	}
}

// mayJoin judges a run by a node that has not joined. The first run that finds
// a group starts the wait for links.
func (c *Replica) mayJoin(inputs []*input, ports int) bool {
	m := &c.group
	if !slices.ContainsFunc(inputs, func(in *input) bool { return in.flags&flagJoined != 0 }) {
		return m.patient || !slices.ContainsFunc(inputs, func(in *input) bool { return in.flags&flagComplete == 0 })
	}
	m.linkBy = cmp.Or(m.linkBy, c.e.Now()+c.e.Round())
	return m.linked || ports >= len(inputs)-1
}

// regroup takes the members and the leader from a decision. A node that sealed
// no port is really among those that it heard of.
// It is the last use of inputs, which it changes.
func (c *Replica) regroup(inputs []*input, outcome rounds.Outcome) {
	m := &c.group
	joins := !m.joined && outcome.Seals == 0 && c.mayJoin(inputs, outcome.Ports)
	leader := leaderOf(inputs)
	members := slices.CompactFunc(inputs, func(a, b *input) bool { return a.name == b.name })
	if !joins && leader == m.Leader && slices.EqualFunc(members, m.Members, func(in *input, name string) bool { return in.name == name }) {
		return
	}
	m.Group, m.changedAt = Group{Leader: strings.Clone(leader)}, c.e.Now()
	for i := range members {
		m.Members = append(m.Members, strings.Clone(members[i].name))
	}
	if joins {
		m.joined, m.everJoined, m.news = true, true, len(members) > 1
	}
	if m.joined {
		m.signal()
		c.logGroup()
	}
}

// leaderOf picks the largest claim, so that a leader stays while it is in the
// group, and that of the larger side stays after a split.
func leaderOf(inputs []*input) string {
	var best *input
	for _, in := range inputs { // by name, so the greater wins a tie
		if in.flags&flagDeclines == 0 && (best == nil || cmp.Or(cmp.Compare(in.claim, best.claim), cmp.Compare(in.priority, best.priority)) >= 0) {
			best = in
		}
	}
	if best == nil {
		return ""
	}
	return best.name
}

func (c *Replica) logGroup() {
	g := c.group.Group
	names := strings.Join(g.Members[:min(len(g.Members), loggedMembers)], ", ")
	if len(g.Members) > loggedMembers {
		names += ", …"
	}
	c.cfg.Log(logline.Line{Level: hclog.Info, Topic: "group", Text: "group changed", Fields: []logline.Field{
		{Name: "size", Value: strconv.Itoa(len(g.Members))}, {Name: "members", Value: names}, {Name: "leader", Value: g.Leader},
	}})
}
