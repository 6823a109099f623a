package replica

import (
	"slices"
	"time"

	"github.com/agreed/agreed/internal/protocol/rounds"
	"github.com/agreed/agreed/internal/protocol/turn"
)

// Joining.
//
// The rule: after it starts or oversleeps, a node answers nobody until it has
// been in a run with a member that had joined, or with every node that is listed
// anywhere, or has waited long enough for either. When it finds a group, its
// other links get a round to come up.
//
// The failures that it prevents: the node's state may be stale, and the first
// peer to answer may be as stale as itself, so it would serve old values. Its
// first link may also be its worst. Were that to fail before the others are up,
// the node would decide alone.

const (
	// searchTime is how long a node that finds nobody waits, before it takes
	// itself for a group of one.
	searchTime = 2 * time.Second
	// gatherTime is how long nodes that are all new wait for one more.
	gatherTime = 400 * time.Millisecond
	// A peer that has answered gets handshakeRounds, or searchTime, to finish its
	// handshake, and the wait starts over at most maxHandshakes times.
	handshakeRounds = 3
	maxHandshakes   = 5
)

// A stage is how far a node has got with joining. Oversleeping starts it over.
//
//	searching ──▶ linking ──▶ joined
//	    └───────────────────────▲
type stage uint8

const (
	searching stage = iota // it has met no member that had joined
	linking                // it has, and its other links may still come up
	joined
)

type joining struct {
	stage   stage
	since   time.Duration // when the search began
	linkBy  time.Duration // while linking, when to do without more links
	attempt attempt
	// announce is set from joining until an input has said so: others may be
	// waiting for a member that has joined.
	announce bool
	ever     bool // it has joined at some time in this life
}

// An attempt is what was true as a run started. Only that counts at its end,
// since a link that came up later had no part in it.
type attempt struct {
	searchOver bool // the wait for a group had ended
	linksOver  bool // every listed peer was linked, or the wait for links had ended
}

// restartJoining follows an oversleep.
func (c *Replica) restartJoining() {
	c.join = joining{since: c.e.Now(), ever: c.join.ever}
	c.group.reset()
}

// nextAttempt returns when to run again in order to join, if nothing else happens.
func (c *Replica) nextAttempt() time.Duration {
	switch j := &c.join; {
	case j.stage == joined:
		return turn.Never
	case j.stage == linking && !j.attempt.linksOver:
		return j.linkBy
	}
	return c.searchEnds()
}

// searchEnds returns when to stop waiting for a group.
func (c *Replica) searchEnds() time.Duration {
	j := &c.join
	end := j.since + searchTime
	if len(c.group.Members) > 1 {
		end = min(end, c.group.changedAt+gatherTime)
	}
	if at, ok := c.e.Answered(); ok {
		handshake := max(searchTime, handshakeRounds*c.e.Round())
		end = max(end, min(at+handshake, j.since+maxHandshakes*handshake))
	}
	return end
}

// beginAttempt is for a run that starts now. It returns the flags of its input.
func (c *Replica) beginAttempt() inputFlags {
	j, now := &c.join, c.e.Now()
	if j.stage == joined {
		j.announce = false
		return flagJoined
	}
	complete := c.e.Complete()
	j.attempt = attempt{searchOver: now >= c.searchEnds(), linksOver: complete || j.stage == linking && now >= j.linkBy}
	if complete {
		return flagComplete
	}
	return 0
}

// endAttempt moves the node on by a decision, and reports whether it has just
// joined. Only a node that sealed no port is really among those that it heard of.
func (c *Replica) endAttempt(inputs []*input, outcome rounds.Outcome) bool {
	j := &c.join
	if j.stage == joined || outcome.Seals > 0 {
		return false
	}
	if j.stage == searching && anyHas(inputs, flagJoined) {
		j.stage, j.linkBy = linking, c.e.Now()+c.e.Round()
	}
	if !j.attempt.mayJoin(inputs, outcome.Ports) {
		return false
	}
	j.stage, j.ever = joined, true
	j.announce = slices.ContainsFunc(inputs, func(in *input) bool { return in.name != inputs[0].name })
	return true
}

// mayJoin reports whether a run with those inputs, and that many ports here,
// shows the node to be in its group.
func (a attempt) mayJoin(inputs []*input, ports int) bool {
	if anyHas(inputs, flagJoined) {
		return a.linksOver || ports >= len(inputs)-1
	}
	return a.searchOver || allHave(inputs, flagComplete)
}
