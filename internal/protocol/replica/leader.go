package replica

import (
	"cmp"
	"time"
)

// The leader.
//
// The rule: the member that leads the most members already stays, and on a tie
// the one that has led longer. Only then do priority and name count. A member
// is not made leader while it is catching up, and cannot lead while its disk hangs,
// or the group is smaller than its MinMembers.
//
// The failures that it prevents: a leader would change each time a node with more
// priority came back, even from leading only itself for a moment. And a job would
// sit on a node that cannot write.

// sameTenure is how near two tenures are taken to be equal, so that priority
// decides between nodes that started together.
const sameTenure = time.Second

// declines reports whether this node's bid should say that it will not lead.
func (c *Replica) declines() bool {
	return c.cfg.DeclineLead || c.storage.disk == hung || c.releasedDeclines()
}

// bid puts this node's bid to lead in its input.
func (c *Replica) bid(in *input) {
	in.priority, in.minMembers = c.cfg.Priority, c.cfg.MinMembers
	switch c.group.declined = c.declines(); {
	case c.group.declined:
		in.flags |= flagDeclines
	case c.Group().Leader == c.e.Name():
		in.claim, in.tenure = len(c.group.Members), c.e.Now()-c.group.ledSince
	}
}

func (d *decision) mayLead(in *input) bool {
	caughtUp := d.primary.heldBy(in) || d.primary.holders == 0
	return (caughtUp || in.claim > 0) && !in.has(flagDeclines) && d.members >= in.minMembers
}

func (d *decision) leader() string {
	if d.released {
		return releasedLeader(d.inputs)
	}
	var senior *input
	for _, in := range d.inputs {
		if d.mayLead(in) && (senior == nil || cmp.Or(cmp.Compare(in.claim, senior.claim), cmp.Compare(in.tenure, senior.tenure)) > 0) {
			senior = in
		}
	}
	if senior == nil {
		return ""
	}
	best := senior
	for _, in := range d.inputs {
		if d.mayLead(in) && in.claim == senior.claim && in.tenure > senior.tenure-sameTenure &&
			cmp.Or(cmp.Compare(in.priority, best.priority), cmp.Compare(in.name, best.name)) > 0 {
			best = in
		}
	}
	return best.name
}
