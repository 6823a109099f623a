package rounds

import (
	"slices"
	"time"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/protocol/link"
	"github.com/agreed/agreed/internal/protocol/turn"
	"github.com/agreed/agreed/internal/protocol/wire"
)

// A FailedLink is a link that lost a frame, or never came up.
type FailedLink struct{ Peer, Cause string }

// Once is a single agreement among an exact list of peers.
//
// Its start is the end of the wait for peers, and the nodes keep the earliest.
// Frames flow before that, as links come up, so only a missing peer costs the
// whole wait. ol is the exception: a quiet link tells it nothing, so it begins
// at the start and moves at the pace of the clock.
type Once struct {
	run
	names  []string
	paced  bool
	begun  bool
	length time.Duration // of ol's rounds: the longest that any node needs
	ended  time.Duration // when the machine halted
	done   bool
}

// NewOnce returns a run whose ports are the endpoint's peers. It fills in
// cfg's Ports and Neighbors.
func NewOnce(e *link.Endpoint, cfg agreement.Config, wait time.Duration) (*Once, error) {
	o := &Once{run: run{e: e, number: 1, start: e.Now() + wait}, paced: cfg.Algorithm == agreement.OL, length: e.Round(), ended: turn.Never}
	for _, l := range e.Links() {
		o.names = append(o.names, l.Peer)
		o.ports = append(o.ports, port{})
	}
	cfg.Ports, cfg.Neighbors = len(o.names), o.names
	var err error
	if o.machine, err = agreement.New(cfg); err != nil {
		return nil, err
	}
	if len(o.ports) == 0 {
		o.paced = false // nobody to keep time with
	}
	if !o.paced {
		o.send(o.machine.Start())
	}
	return o, nil
}

// Handle takes in one of the endpoint's events.
func (o *Once) Handle(ev *link.Event) {
	if ev.Kind == link.Overslept {
		o.overslept()
	}
	if ev.Link == nil {
		return
	}
	i, _ := slices.BinarySearch(o.names, ev.Link.Peer())
	p := &o.ports[i]
	switch {
	case ev.Kind == link.Up:
		o.connect(p, ev.Link)
	case ev.Link != p.link:
	case ev.Kind == link.Down:
		o.disconnect(p)
	case ev.Message.Kind == wire.Frame:
		p.add(p.link, &ev.Message, o.e.Now())
	case ev.Message.Kind == wire.Seal:
		p.close(sealedByPeer)
	case ev.Message.Kind == wire.Start:
		o.adopt(o.e.Now()-ev.Message.Age, ev.Message.Length)
	}
}

func (o *Once) connect(p *port, l *link.Link) {
	if p.closed != "" {
		l.Send(&wire.Message{Kind: wire.Seal, Run: o.number})
		return
	}
	if o.paced {
		o.adopt(o.start, min(l.Round(), wire.MaxRound).Round(time.Millisecond))
	}
	p.link = l
	o.tellClock(p)
	for i := range p.unsent {
		l.Send(&p.unsent[i])
	}
	p.unsent = nil
}

func (o *Once) disconnect(p *port) {
	if o.paced && !o.begun && len(p.frames) == 0 {
		p.link = nil // it has carried no frame, so a later life can serve
		return
	}
	p.close(p.link.Cause())
}

func (o *Once) overslept() {
	for i := range o.ports {
		if p := &o.ports[i]; p.link != nil {
			o.disconnect(p)
		}
	}
	if !o.paced {
		o.start = max(o.start, o.e.Now()) // peers that are not linked yet were not silent
	}
}

// adopt keeps the earliest start and the longest round, and passes on news.
// A start is only known to within a packet's delay, so a small gain is no news.
func (o *Once) adopt(start, length time.Duration) {
	if o.begun {
		return
	}
	if !o.paced {
		start, length = max(start, 0), o.length // a latecomer too gets a round to link
	}
	news := start < o.start-o.length/8 || length > o.length
	o.start, o.length = min(o.start, start), max(o.length, length)
	for i := range o.ports {
		if p := &o.ports[i]; news && p.link != nil {
			o.tellClock(p)
		}
	}
}

func (o *Once) tellClock(p *port) {
	p.link.Send(&wire.Message{Kind: wire.Start, Age: o.e.Now() - o.start, Length: o.length})
}

// Advance does what the events and the time allow, and returns when it next must.
func (o *Once) Advance(drained bool) time.Duration {
	if o.e.Unsure() {
		return turn.Never
	}
	var next time.Duration
	if o.paced {
		next = o.pace(drained)
	} else {
		next = o.advance(drained)
	}
	if o.machine.Halted() {
		return o.awaitAcks()
	}
	return next
}

// pace ends ol's rounds by the clock alone.
func (o *Once) pace(drained bool) time.Duration {
	for !o.begun || !o.machine.Halted() {
		end := o.start
		if o.begun {
			end += time.Duration(o.machine.Round()) * o.length
		}
		if o.e.Now() < end || !drained {
			return end
		}
		if o.begun {
			o.step()
			continue
		}
		o.begun = true
		o.e.Quiet()
		o.send(o.machine.Start())
	}
	return turn.Never
}

// awaitAcks waits until the last frames are acknowledged. A link that stays up
// is making progress, so a large frame gets its time; under ol silence does
// not take a link down, and a frame is of no use after its round.
func (o *Once) awaitAcks() time.Duration {
	first := o.ended == turn.Never
	o.ended = min(o.ended, o.e.Now())
	until := o.ended + lateRounds*o.length
	if o.paced {
		until = o.ended + o.length
	}
	o.done = true
	for i := range o.ports {
		if l := o.ports[i].link; l != nil && !l.Delivered() {
			o.done = o.e.Now() >= until
			if first {
				l.Hurry()
			}
		}
	}
	return until
}

// Done reports whether the node has decided, and no peer needs it any more.
func (o *Once) Done() bool { return o.done }

// Decision returns the decision, once it is made.
func (o *Once) Decision() (agreement.Decision, bool) { return o.machine.Decision() }

// Failed returns the links that have failed, by name.
func (o *Once) Failed() []FailedLink {
	var failed []FailedLink
	for i, status := range o.e.Links() {
		switch p := &o.ports[i]; {
		case p.link == nil && status.Up:
			failed = append(failed, FailedLink{status.Peer, "it came up too late"})
		case p.link == nil:
			failed = append(failed, FailedLink{status.Peer, status.Cause})
		case p.sealed:
			p.close("its frame was missing")
			failed = append(failed, FailedLink{status.Peer, p.closed})
		}
	}
	return failed
}
