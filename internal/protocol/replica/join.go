package replica

import (
	"strconv"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/internal/protocol/logline"
	"github.com/agreed/agreed/internal/protocol/rounds"
	"github.com/agreed/agreed/internal/protocol/turn"
)

// Joining.
//
// The rule: after it starts or oversleeps, a node answers nobody until it has
// caught up with a member of a group, or with every node that is listed anywhere,
// or has searched long enough for either. When it finds a group, its other links
// get a round to come up. The search scales with the round, counts only time in
// which the process ran, and goes on while a peer is answering. With Expect, a
// node that has never served does not end it in too small a group.
//
// The failures that it prevents: the node's state may be stale or empty, and so
// may that of the first peer to answer, so it would serve old values. Its first
// link may also be its worst. Were that to fail before the others are up, or
// before it has caught up, the node would decide alone.

const (
	// The search lasts the longer of these, when nobody is heard.
	searchTime   = 2 * time.Second
	searchRounds = 4
	// Nodes that are all new, and miss nobody, wait the longer of these for one more.
	gatherTime   = 400 * time.Millisecond
	gatherRounds = 2
	// maxSearches bounds the wait for a peer that is heard and never answers, as
	// over a link that works one way.
	maxSearches = 5
	// slowPathTime is the most that a slow path adds to the wait for the next answer.
	slowPathTime = 10 * time.Second
)

// A stage is how far a node has got with joining. It starts over if it oversleeps,
// or loses the group before it has caught up.
//
//	searching ──▶ linking ──▶ catchingUp ──▶ member
//	    └────────────────────────▲
type stage uint8

const (
	searching  stage = iota // it has met no member of a group
	linking                 // it has, and its other links may still come up
	catchingUp              // it has found its group, and lacks the primary state
	member
)

type joining struct {
	stage stage
	// The times are by Awake.
	since   time.Duration // when the search began
	linkBy  time.Duration // when to do without more links; 0 until a member is met
	attempt attempt
	// announce is set from becoming a member until an input has said so: others
	// may be waiting for one.
	announce bool
	ever     bool // it has been a member at some time in this life
	expects  bool // its search is over, and only Expect keeps it waiting
}

// An attempt is what was true as a run started. Only that counts at its end,
// since a link that came up later had no part in it.
type attempt struct {
	searchOver bool // the wait for a group had ended
	linksOver  bool // every listed peer was linked, or the wait for links had ended
}

func (j *joining) restart(now time.Duration) { *j = joining{since: now, ever: j.ever} }

func (j *joining) metMember() bool { return j.linkBy != 0 }

// restartJoining follows an oversleep.
func (c *Replica) restartJoining() {
	c.join.restart(c.e.Awake())
	c.group.reset()
}

// nextAttempt returns when to run again in order to join, if nothing else happens.
func (c *Replica) nextAttempt() time.Duration {
	asleep := c.e.Now() - c.e.Awake()
	switch j := &c.join; {
	case j.stage == member:
	case j.metMember() && !j.attempt.linksOver:
		return j.linkBy + asleep
	case !j.metMember() && !j.attempt.searchOver:
		return c.searchEnds() + asleep
	}
	return turn.Never
}

// searchEnds returns when to stop waiting for a group, by Awake.
func (c *Replica) searchEnds() time.Duration {
	round := max(c.e.Round(), c.storage.round)
	since, search := c.join.since, max(searchTime, searchRounds*round)
	end := since + search
	if len(c.group.Members) > 1 && len(c.Missing()) == 0 {
		end = min(end, c.group.formedAt+max(gatherTime, gatherRounds*round))
	}
	heard, answered := c.e.Signs()
	if heard > 0 {
		end = max(end, min(heard+search, since+maxSearches*search))
	}
	if answered > 0 { // an answer that was long in coming shows a path on which the next will be too
		end = max(end, answered+search+min(max(0, answered-since), slowPathTime))
	}
	return end
}

// beginAttempt is for a run that starts now. It returns the flags of its input.
func (c *Replica) beginAttempt() inputFlags {
	j, now := &c.join, c.e.Awake()
	if j.stage == member {
		j.announce = false
		return flagJoined
	}
	complete := c.e.Complete()
	j.attempt = attempt{searchOver: now >= c.searchEnds(), linksOver: complete || j.metMember() && now >= j.linkBy}
	if complete {
		return flagComplete
	}
	return 0
}

// endAttempt moves the node on by a decision. Only a node that sealed no port is
// really among those that it heard of.
func (c *Replica) endAttempt(d *decision, outcome rounds.Outcome) {
	j := &c.join
	if j.stage == member {
		return
	}
	found := anyHas(d.inputs, flagJoined)
	switch {
	case j.metMember() && !found:
		j.restart(c.e.Awake())
		return
	case outcome.Seals > 0:
		return
	case found && !j.metMember():
		j.stage, j.linkBy = linking, c.e.Awake()+c.e.Round()
	}
	if !j.attempt.mayJoin(d.inputs, outcome.Ports) {
		return
	}
	if !found && !c.storage.served && d.members < c.cfg.Expect {
		c.awaitExpected()
		return
	}
	if j.stage, j.expects = catchingUp, false; c.history.standing == current {
		j.stage, j.ever, j.announce = member, true, d.members > 1
		c.noteServed()
	}
}

func (c *Replica) awaitExpected() {
	if !c.join.expects {
		c.log(hclog.Info, "expect", "this node has never served, and waits for a node that has, or for the expected members",
			logline.Field{Name: "expect", Value: strconv.Itoa(c.cfg.Expect)})
	}
	c.join.stage, c.join.expects = searching, true
}

// mayJoin reports whether a run with those inputs, and that many ports here,
// shows the node to be in its group.
func (a attempt) mayJoin(inputs []*input, ports int) bool {
	if anyHas(inputs, flagJoined) {
		return a.linksOver || ports >= len(inputs)-1
	}
	return a.searchOver || allHave(inputs, flagComplete)
}
