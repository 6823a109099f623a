package link

import (
	"time"

	"github.com/agreed/agreed/internal/protocol/wire"
)

// Two processes of one name.
//
// The rule: when another incarnation claims the name of a live link, the holder
// is probed. If it is silent it was a restart, and the newcomer gets in. If it
// answers, the newcomer is told so. The two then compare their seniority, directly
// or through this witness, and the junior stops.
//
// The failure that it prevents: a copy of a node, such as a cloned disk, that
// started before its network would otherwise serve alone for ever.
//
// Greetings can be replayed, so no node is stopped on another's mere claim to
// be senior. The claim must name the junior's incarnation, which only a process
// that is alive beside it can have learned.

// A challenger is another incarnation that claims the name of a live link.
type challenger struct {
	incarnation uint64
	addr        string
	probe       uint64 // an acknowledgement from here on shows the holder alive
}

// challenge answers a greeting from another incarnation of the link's peer.
func (l *Link) challenge(addr string, g wire.Greeting) {
	if g.Rival == l.incarnation || g.Incarnation == l.incarnation {
		l.relayClaim(g)
		return
	}
	if l.liveness.challenger.incarnation == 0 {
		l.liveness.challenger = challenger{g.Incarnation, addr, l.cipher.sent + 1}
	}
	// On a slow link the probe takes long enough for a newcomer to think itself alone.
	l.e.askToWait(addr, g)
}

// relayClaim passes the seniority of the holder to its challenger, or the other
// way. The two may have no path to each other.
func (l *Link) relayClaim(g wire.Greeting) {
	switch refused := l.liveness.refused; g.Rival {
	case l.incarnation:
		l.e.sendVerdict(l.peer.addr, l.peer.name, g.Rival, g.Incarnation, g.RivalAge)
	case refused.incarnation:
		l.e.sendVerdict(refused.addr, l.peer.name, g.Rival, g.Incarnation, g.RivalAge)
	}
}

// endChallenge refuses the challenger, if the holder has answered packet n or a later one.
func (l *Link) endChallenge(n uint64) {
	if c := l.liveness.challenger; c.incarnation != 0 && n >= c.probe {
		l.liveness.challenger, l.liveness.refused = challenger{}, c
		l.e.sendVerdict(c.addr, l.peer.name, c.incarnation, l.incarnation, seniorityOf(l.e.now-l.peerBorn, l.peerServed))
	}
}

// askToWait tells the sender of a greeting that it was heard, and cannot link
// yet. The knock names its incarnation, so a replay is of no use to another.
func (e *Endpoint) askToWait(addr string, to wire.Greeting) {
	g := e.greeting(to.From)
	g.Claimant = to.Incarnation
	e.out.add(addr, e.knock(g))
}

// sendVerdict tells an incarnation that a rival of that seniority has its name too.
func (e *Endpoint) sendVerdict(addr, name string, incarnation, rival uint64, seniority time.Duration) {
	g := e.greeting(name)
	g.Claimant, g.Taken, g.Rival, g.RivalAge = incarnation, true, rival, seniority
	e.out.add(addr, e.knock(g))
	e.notify(Event{Kind: Refused, Peer: name, Cause: "a second node claims this name, which is in use"})
}

// receiveVerdict takes in a knock from askToWait or sendVerdict.
func (e *Endpoint) receiveVerdict(addr string, g wire.Greeting) {
	switch {
	case g.Claimant != e.incarnation, g.From == e.cfg.Name && !g.Taken:
	case !g.Taken:
		e.receiveWait(addr, g)
	case g.Rival == 0, !e.supervised: // a released node does not say who the rival is
		e.notify(Event{Kind: NameTaken, Peer: g.From})
	default:
		e.compareWithRival(addr, g)
	}
}

func (e *Endpoint) receiveWait(addr string, g wire.Greeting) {
	p := e.admit(g.From, addr)
	if p == nil || p.live != nil {
		return
	}
	e.noteGreeting(p, g)
	// A replay must not keep this node waiting for ever.
	if w := &p.lastWait; w.incarnation != g.Incarnation || g.Age > w.age {
		w.incarnation, w.age, p.answered = g.Incarnation, g.Age, e.Awake()
	}
	// A peer that has withdrawn goes by what this node's hello says.
	if p.call != nil && p.call.fitness != e.greetingFitness(p.name) {
		delete(e.sessions, p.call.session)
		p.call = nil
	}
}
