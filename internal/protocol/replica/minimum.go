package replica

import "fmt"

// The least size of a group.
//
// The rule: in a group that is smaller than its MinMembers, a node refuses its
// callers' writes. One that is already in a run when the group shrinks is not
// applied there. Reads and expiries go on.
//
// The failure that it prevents: the small side of a split would take writes that
// then compete with those of the large side.

// tooFew reports whether the group of the last decision is smaller than MinMembers.
func (c *Replica) tooFew() bool { return len(c.group.Members) < c.cfg.MinMembers }

func (c *Replica) tooFewError() error {
	return fmt.Errorf("%w: the group has %d, and needs %d to write", ErrTooFewMembers, len(c.group.Members), c.cfg.MinMembers)
}

// refuse ends a write in too small a group. ErrTooFewMembers promises that it had
// no effect, and one that has left may have been applied by the larger side.
func (c *Replica) refuse(call *Call) {
	if call.sent {
		call.fail(fmt.Errorf("the group shrank to %d members while it was under way", len(c.group.Members)))
		return
	}
	call.fail(c.tooFewError())
}
