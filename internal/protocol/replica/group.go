package replica

import (
	"strconv"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/internal/protocol/logline"
)

// loggedMembers is the most names in a field of the log.
const loggedMembers = 32

// A Group is the members of the last run, by name, and their leader, if any.
// Members is never changed in place.
type Group struct {
	Members []string
	Leader  string
}

// membership is the group of the last decision, whether this node has found it
// to be its own or not.
type membership struct {
	Group
	released string        // a member of the first release, if there is one
	shown    bool          // callers can see it
	changed  chan struct{} // closed and replaced at each change that they can see
	formedAt time.Duration // when its members last changed, by Awake
	ledSince time.Duration // when its leader last changed
	declined bool          // what this node's last bid said
	slowest  string        // as last logged
}

func (m *membership) signal() {
	close(m.changed)
	m.changed = make(chan struct{})
}

func (m *membership) reset() {
	m.Group, m.shown = Group{}, false
	m.signal()
}

// Group returns the group of the last run, or none before the node has found its own.
func (c *Replica) Group() Group {
	if !c.group.shown {
		return Group{}
	}
	return c.group.Group
}

// regroup takes the members and the leader from a decision.
func (c *Replica) regroup(d *decision, sameMembers bool) {
	m := &c.group
	leader, shown := d.leader(), c.join.stage >= catchingUp
	if m.noteReleased(d); sameMembers && leader == m.Leader && shown == m.shown {
		return
	}
	if !sameMembers {
		m.Members, m.formedAt = d.names(), c.e.Awake()
	}
	if leader != m.Leader || !m.shown {
		m.Leader, m.ledSince = strings.Clone(leader), c.e.Now()
	}
	if shown || m.shown {
		m.signal()
	}
	if m.shown = shown; shown {
		c.logGroup()
	}
}

func (c *Replica) logGroup() {
	g := c.group.Group
	fields := []logline.Field{
		{Name: "size", Value: strconv.Itoa(len(g.Members))}, {Name: "members", Value: listed(g.Members)}, {Name: "leader", Value: g.Leader},
	}
	if missing := c.Missing(); len(missing) > 0 {
		fields = append(fields, logline.Field{Name: "missing", Value: listed(missing)})
	}
	c.log(hclog.Info, "group", "group changed", fields...)
}

func listed(names []string) string {
	if len(names) > loggedMembers {
		return strings.Join(names[:loggedMembers], ", ") + ", …"
	}
	return strings.Join(names, ", ")
}

// Slowest returns the member that runs wait for, if one stands out.
func (c *Replica) Slowest() string { return c.series.Slowest() }

func (c *Replica) logSlowest() {
	slowest := c.Slowest()
	if slowest != c.group.slowest && slowest != "" {
		c.log(hclog.Warn, "slowest", "one member is much slower than the rest", logline.Field{Name: "member", Value: slowest})
	}
	c.group.slowest = slowest
}
