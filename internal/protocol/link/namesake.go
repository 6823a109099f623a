package link

import (
	"time"

	"github.com/agreed/agreed/internal/protocol/wire"
)

// Two processes of one name.
//
// The rule: when another incarnation claims the name of a live link, the holder
// is probed. If it is silent it was a restart, and the newcomer gets in. If it
// answers, the newcomer is told so, with the holder's age. The younger stops.
//
// The failure that it prevents: a copy of a node, such as a cloned disk, that
// started before its network would otherwise serve alone for ever.
//
// Greetings can be replayed, so no node is stopped on another's mere claim to
// be older. The older one appeals with a knock that names the holder's
// incarnation, which only a process that is alive beside it can have learned.

// sameAge is how near two ages are taken to be equal. Each side learns the
// other's a packet's delay late, and both must come to the same answer.
const sameAge = 2 * time.Second

// A challenger is another incarnation that claims the name of a live link.
type challenger struct {
	incarnation uint64
	addr        string
	probe       uint64 // an acknowledgement from here on shows the holder alive
}

// challenge answers a greeting from another incarnation of the link's peer.
func (l *Link) challenge(addr string, g wire.Greeting) {
	if g.Rival == l.incarnation {
		l.e.sendVerdict(l.peer.addr, l.peer.name, l.incarnation, g.Incarnation, g.Age)
		return
	}
	if l.liveness.challenger.incarnation == 0 {
		l.liveness.challenger = challenger{g.Incarnation, addr, l.cipher.sent + 1}
	}
	// On a slow link the probe takes long enough for a newcomer to think itself alone.
	l.e.askToWait(addr, g)
}

// endChallenge refuses the challenger, if the holder has answered packet n or a later one.
func (l *Link) endChallenge(n uint64) {
	if c := l.liveness.challenger; c.incarnation != 0 && n >= c.probe {
		l.liveness.challenger = challenger{}
		l.e.sendVerdict(c.addr, l.peer.name, c.incarnation, l.incarnation, l.e.now-l.peerBorn)
	}
}

// askToWait tells the sender of a greeting that it was heard, and cannot link
// yet. The knock names its incarnation, so a replay is of no use to another.
func (e *Endpoint) askToWait(addr string, to wire.Greeting) {
	g := e.greeting(to.From)
	g.Claimant = to.Incarnation
	e.out.add(addr, e.knock(g))
}

// sendVerdict tells an incarnation that a rival of that age has its name too.
func (e *Endpoint) sendVerdict(addr, name string, incarnation, rival uint64, age time.Duration) {
	g := e.greeting(name)
	g.Claimant, g.Taken, g.Rival, g.RivalAge = incarnation, true, rival, age
	e.out.add(addr, e.knock(g))
	e.notify(Event{Kind: Refused, Peer: name, Cause: "a second node claims this name, which is in use"})
}

// receiveVerdict takes in a knock from askToWait or sendVerdict.
func (e *Endpoint) receiveVerdict(addr string, g wire.Greeting) {
	switch {
	case g.Claimant != e.incarnation, g.From == e.cfg.Name && !g.Taken:
	case !g.Taken:
		e.receiveWait(addr, g)
	case e.youngerThanRival(g):
		e.notify(Event{Kind: NameTaken, Peer: g.From, Cause: "the other is older", Younger: true})
	default:
		e.notify(Event{Kind: NameTaken, Peer: g.From})
		if g.Rival != 0 && g.From != e.cfg.Name && e.serving {
			appeal := e.greeting(g.From)
			appeal.Rival = g.Rival
			e.out.add(addr, e.knock(appeal))
		}
	}
}

func (e *Endpoint) youngerThanRival(verdict wire.Greeting) bool {
	rival, age := verdict.Rival, verdict.RivalAge
	if verdict.From == e.cfg.Name {
		rival, age = verdict.Incarnation, verdict.Age
	}
	switch {
	case rival == 0: // the witness is of a release that does not say
		return false
	case (age - e.now).Abs() < sameAge:
		return e.incarnation < rival
	}
	return e.now < age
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
