package link

import (
	"slices"
	"time"

	"github.com/agreed/agreed/internal/protocol/wire"
)

// Fitness.
//
// The rule: a node is fit if it serves and does not keep stalling. Every packet
// says how many links away the nearest fit node is, other than by way of the
// receiver. A starved node withdraws only if a peer knows of one.
//
// The failures that it prevents: a node that withdrew with nobody fit would take
// the only current state with it. And were only its neighbours to count, one that
// is catching up, or whose disk hangs, would make all behind it wait for ever.
//
// Word of a node that is no longer fit can go round a cycle. It gains a hop at
// each link, and so dies out at wire.MaxHops.

// fitRounds is how long a peer's word counts.
const fitRounds = 15

// A fitness is a peer's word that it knows of a fit node.
type fitness struct {
	until time.Duration
	hops  int
}

// SetServing says whether this node's callers are being answered.
func (e *Endpoint) SetServing(serving bool) {
	e.serving, e.rivalry.served = serving, e.rivalry.served || serving
}

// spared reports whether some node could go on without this one.
func (e *Endpoint) spared() bool {
	return slices.ContainsFunc(e.peers, func(p *peer) bool { return e.now < p.fit.until })
}

// fitnessFor returns the flags that tell that peer of the nearest fit node.
func (e *Endpoint) fitnessFor(name string) wire.PayloadFlags {
	switch {
	case e.starvation.debt > unfitDebt*e.cfg.Round:
		return wire.Unfit
	case e.serving, !e.supervised:
		return wire.FitAt(0)
	}
	nearest := wire.MaxHops
	for _, p := range e.peers {
		if p.live != nil && p.name != name && e.now < p.fit.until {
			nearest = min(nearest, p.fit.hops)
		}
	}
	return wire.FitAt(nearest + 1)
}

// fitnessFlags returns what to add to a payload with those flags.
func (l *Link) fitnessFlags(has wire.PayloadFlags) wire.PayloadFlags {
	flags := l.e.fitnessFor(l.peer.name)
	if l.e.starvation.debt > 0 && has&wire.Closing == 0 {
		flags |= wire.Starved
	}
	return flags
}

func (e *Endpoint) greetingFitness(to string) wire.PayloadFlags {
	if e.Withdrawn() {
		return wire.Unfit | wire.Starved
	}
	return e.fitnessFor(to)
}

// noteGreeting takes in the fitness of a peer that has no link. One that stalls
// for whole rounds loses its links to silence, and can say why only afterwards.
func (e *Endpoint) noteGreeting(p *peer, g wire.Greeting) {
	if e.noteFitness(p, g.Fitness); g.Fitness&wire.Starved != 0 && p.record.fault != Starved {
		p.record.fault, p.record.heldUntil, p.cause = Starved, 0, Starved.Cause()
		e.counters.Drops++
		e.notify(Event{Kind: Refused, Peer: p.name, Cause: p.cause})
	}
}

func (e *Endpoint) noteFitness(p *peer, flags wire.PayloadFlags) {
	if p.fit = (fitness{}); flags&(wire.Unfit|wire.Leaving) == 0 {
		p.fit = fitness{until: e.now + fitRounds*e.cfg.Round, hops: flags.Hops()}
	}
}
