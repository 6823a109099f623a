package link

import (
	"time"

	"github.com/agreed/agreed/internal/protocol/wire"
)

// Which of two namesakes stops.
//
// The rule: a node stops only if it hears of a seniority greater than its own is
// now. Seniority is age, but a node that has served is above any that has not.
//
// The failure that it prevents: each learns of the other a packet's delay late, so
// by any rule with a margin for ties, both could stop or neither. Seniority never
// falls, so a claim that is late or replayed only understates it, and two cannot
// each hear of a greater one. If they are too close for either to, the one with
// the greater incarnation takes a head start.

const (
	servedSeniority = 10 * 365 * 24 * time.Hour
	// headStart ends a tie over any path that takes less than half of it. It is
	// taken once in a life, so that no newcomer can climb past an old node.
	headStart = 10 * time.Second
)

type rivalry struct {
	served    bool // at some time in this life
	lost      bool // it is to stop, and must not take the winner with it
	headStart time.Duration
	nextClaim time.Duration
}

func seniorityOf(age time.Duration, served bool) time.Duration {
	if served {
		return age + servedSeniority
	}
	return age
}

func (e *Endpoint) seniority() time.Duration {
	return seniorityOf(e.now+e.rivalry.headStart, e.rivalry.served)
}

// answerNamesake answers a greeting that bears this node's own name. A released
// node that has never served stops at any answer, so a senior one gets none.
func (e *Endpoint) answerNamesake(addr string, g wire.Greeting) {
	if !e.rivalry.lost && g.Age < e.seniority() {
		e.sendVerdict(addr, g.From, g.Incarnation, e.incarnation, e.seniority())
	}
}

// compareWithRival takes in a verdict, from the rival itself or from a witness.
func (e *Endpoint) compareWithRival(addr string, verdict wire.Greeting) {
	r, lead := &e.rivalry, e.seniority()-verdict.RivalAge
	if r.lost = r.lost || lead < 0; r.lost {
		e.notify(Event{Kind: NameTaken, Peer: verdict.From, Cause: "the other is senior", Younger: true})
		return
	}
	if lead < headStart && e.incarnation > verdict.Rival {
		r.headStart = headStart
	}
	if r.served { // one that has not would stop at this event
		e.notify(Event{Kind: NameTaken, Peer: verdict.From})
	}
	// A claim draws a claim in return, so without a pause the two would flood the path.
	if verdict.From != e.cfg.Name && e.now >= r.nextClaim {
		r.nextClaim = e.now + e.cfg.Round/4
		claim := e.greeting(verdict.From)
		claim.Rival, claim.RivalAge = verdict.Rival, e.seniority()
		e.out.add(addr, e.knock(claim))
	}
}
