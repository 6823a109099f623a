package replica

import (
	"slices"
	"strings"
	"time"

	"github.com/agreed/agreed/internal/protocol/state"
	"github.com/agreed/agreed/internal/protocol/turn"
)

// Taking turns at a key.
//
// The rule: a node whose callers keep losing the race for a key goes first on a
// tie, and asks for a turn. All other writes of that key are then held back until
// it has written, or has had time to.
//
// The failure that it prevents: the winner of one race knows the new version
// first, and starts the next run before the losers have read it. It would win
// for ever. Only the order of writes rests on this, and never their outcome.

const (
	// lossesForTurn is how many races a node loses before it asks.
	lossesForTurn = 2
	maxDoublings  = 5
	// maxWasted is how many turns a caller may let pass. It is then too slow for any.
	maxWasted = 8
	// Losses count while the next comes within lossRounds.
	lossRounds      = 25
	maxTurnRequests = 4   // in one input
	maxContested    = 256 // keys that a node keeps track of, in each of two lists
)

type turnRequest struct {
	key    string
	losses int
}

// A losingStreak is the races for a key that this node has lost since it last won one.
type losingStreak struct {
	turnRequest
	over   Version // that the last loser named
	until  time.Duration
	wasted int  // turns that ran out
	ask    bool // no input has reported the last loss
}

// A yielding is a turn that this node has given to another.
type yielding struct {
	turnRequest
	to    string
	until time.Duration
	fresh bool // it is from the decision that is being applied
}

type turns struct {
	streaks []losingStreak
	yielded []yielding
}

func (t *turns) streak(key string) *losingStreak {
	if i := slices.IndexFunc(t.streaks, func(s losingStreak) bool { return s.key == key }); i >= 0 {
		return &t.streaks[i]
	}
	return nil
}

func (t *turns) yielding(key string) *yielding {
	if i := slices.IndexFunc(t.yielded, func(y yielding) bool { return y.key == key }); i >= 0 {
		return &t.yielded[i]
	}
	return nil
}

// losses returns how many races for the key this node has lost in a row.
func (t *turns) losses(key string) int32 {
	if s := t.streak(key); s != nil {
		return int32(s.losses)
	}
	return 0
}

// lose notes a conditional write that found another version. A caller that
// names the same version again is not racing, and would waste its turn.
func (c *Replica) lose(call *Call, found *state.Entry) {
	t := &c.turns
	if !isLive(found) {
		return
	}
	s := t.streak(call.Key)
	if s == nil {
		if len(t.streaks) >= maxContested {
			return
		}
		t.streaks = append(t.streaks, losingStreak{turnRequest: turnRequest{key: call.Key}})
		s = &t.streaks[len(t.streaks)-1]
	}
	if s.over != call.Over {
		s.losses++
		s.over, s.until, s.ask = call.Over, c.e.Now()+lossRounds*c.e.LongestRound(), s.losses >= lossesForTurn && s.wasted < maxWasted
	}
}

// requests returns the turns that the next input asks for.
func (t *turns) requests() (requests []turnRequest) {
	for i := range t.streaks {
		if s := &t.streaks[i]; s.ask && len(requests) < maxTurnRequests {
			s.ask, requests = false, append(requests, s.turnRequest)
		}
	}
	return requests
}

// giveTurns follows a decision with those winning writes. Of several requests for
// a key, the one with most losses gets the turn.
func (c *Replica) giveTurns(d *decision, winners []*state.Entry) {
	t := &c.turns
	for _, in := range d.inputs {
		for _, request := range in.turns {
			// The caller needs an answer, a read and a write: about two round trips.
			// One that goes on losing has a slow disk or is slow itself, and gets longer.
			wait := c.e.Round()/4<<min(max(0, request.losses-lossesForTurn), maxDoublings) + c.e.LongestRound() - c.e.Round()
			turn := yielding{turnRequest{strings.Clone(request.key), request.losses}, strings.Clone(in.name), c.e.Now() + wait, true}
			switch y := t.yielding(request.key); {
			case y == nil && len(t.yielded) < maxContested:
				t.yielded = append(t.yielded, turn)
			case y != nil && y.fresh && request.losses > y.losses:
				*y = turn
			}
		}
	}
	if len(t.yielded)+len(t.streaks) == 0 {
		return
	}
	for _, w := range winners {
		if w.Blind {
			continue
		}
		if y := t.yielding(w.Key); y != nil && y.to == w.Proposer {
			y.until = 0
		}
		if s := t.streak(w.Key); s != nil && w.Proposer == c.e.Name() {
			s.until = 0
		}
	}
	for i := range t.yielded {
		t.yielded[i].fresh = false
	}
}

// expire forgets the turns and the streaks that are over.
func (t *turns) expire(now time.Duration, self string) {
	for _, y := range t.yielded {
		if s := t.streak(y.key); s != nil && y.to == self && y.until <= now {
			s.wasted++
		}
	}
	t.yielded = slices.DeleteFunc(t.yielded, func(y yielding) bool { return y.until <= now })
	t.streaks = slices.DeleteFunc(t.streaks, func(s losingStreak) bool { return s.until <= now })
}

// waitsTurn reports whether a write has to wait for another's turn, which may be on
// this node. One that has been in a run holds up its key here, so it goes on.
func (c *Replica) waitsTurn(call *Call) bool {
	y := c.turns.yielding(call.Key)
	return y != nil && (y.to != c.e.Name() || !call.Op.conditional() && !call.sent)
}

// next returns when a turn runs out.
func (t *turns) next() time.Duration {
	next := turn.Never
	for i := range t.yielded {
		next = min(next, t.yielded[i].until)
	}
	return next
}
