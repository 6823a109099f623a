package replica

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/internal/protocol/logline"
)

// loggedMembers is the most names in a line of the log.
const loggedMembers = 32

// A Group is the members of the last run, by name, and their leader, if any.
// Members is never changed in place.
type Group struct {
	Members []string
	Leader  string
}

// membership is the group of the last decision, whether this node has joined it or not.
type membership struct {
	Group
	changed   chan struct{} // closed and replaced at each change
	changedAt time.Duration
}

func (m *membership) signal() {
	close(m.changed)
	m.changed = make(chan struct{})
}

func (m *membership) reset() {
	m.Group, m.changedAt = Group{}, 0
	m.signal()
}

// Group returns the group of the last run, or none before the node has joined.
func (c *Replica) Group() Group {
	if c.join.stage != joined {
		return Group{}
	}
	return c.group.Group
}

// bid puts this node's bid to lead in its input.
func (c *Replica) bid(in *input) {
	in.priority = c.cfg.Priority
	switch g := c.Group(); {
	case c.cfg.DeclineLead:
		in.flags |= flagDeclines
	case g.Leader == c.e.Name():
		in.claim = len(g.Members)
	}
}

// regroup takes the members and the leader from a decision. It is the last use
// of inputs, which it changes.
func (c *Replica) regroup(inputs []*input, justJoined bool) {
	m := &c.group
	leader := leaderOf(inputs)
	members := slices.CompactFunc(inputs, func(a, b *input) bool { return a.name == b.name })
	if !justJoined && leader == m.Leader && slices.EqualFunc(members, m.Members, func(in *input, name string) bool { return in.name == name }) {
		return
	}
	m.Group, m.changedAt = Group{Leader: strings.Clone(leader)}, c.e.Now()
	for i := range members {
		m.Members = append(m.Members, strings.Clone(members[i].name))
	}
	if c.join.stage == joined {
		m.signal()
		c.logGroup()
	}
}

// leaderOf picks the largest claim, so that a leader stays while it is in the
// group, and that of the larger side stays after a split.
func leaderOf(inputs []*input) string {
	var best *input
	for _, in := range inputs { // by name, so the greater wins a tie
		if !in.has(flagDeclines) && (best == nil || cmp.Or(cmp.Compare(in.claim, best.claim), cmp.Compare(in.priority, best.priority)) >= 0) {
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
