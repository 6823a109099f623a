package link

import (
	"time"

	"github.com/agreed/agreed/internal/protocol/turn"
	"github.com/agreed/agreed/internal/protocol/wire"
)

// Bringing a link up.
//
// The rule: a link is up once a packet of its own has been acknowledged. If that
// took more than a round, it is timed again first, and again for as long as each
// time is over a round shorter than the one before. Only the last time counts.
//
// The failure that it prevents: a stream keeps all that was sent to a node while it
// was away, and the first answer waits behind that. The link would come up with a
// round of many seconds, and every run would wait for it while the queue drained.
// The second answer waits behind what was sent during the first wait, so a backlog
// shows as times that keep falling. A path that is merely long gives the same twice.

// young reports whether a link that is not yet up still deserves its chance.
func (l *Link) young() bool { return l.e.now < l.born+l.provingTime() }

func (l *Link) provingTime() time.Duration { return l.base + min(2*l.doubtedTrip, maxLengthening) }

// prove asks for the acknowledgement that brings a link up, and returns when
// to ask again.
func (l *Link) prove() time.Duration {
	if !l.young() {
		return turn.Never
	}
	gap := l.provingTime() / 8
	if l.cipher.sent == 0 || l.e.now >= l.liveness.sentAt+gap {
		l.transmit(&wire.Payload{Flags: wire.AckNow})
	}
	return l.liveness.sentAt + gap
}

// proven takes in a payload on a link that is not up, and reports whether it may be now.
func (l *Link) proven(p *wire.Payload) bool {
	if l.peer.proving != l {
		l.e.startProving(l)
	}
	// A peer that sends segments is up already, and its run waits for this end.
	if l.rtt.measured && l.draining() && len(p.Segment) == 0 {
		l.doubtedTrip = l.rtt.latest
		l.rtt.measured, l.rtt.skipThrough = false, l.cipher.sent
		l.e.startProving(l)
	}
	return l.rtt.measured || l.promised()
}

// draining reports whether the latest round trip may have waited behind a backlog.
func (l *Link) draining() bool {
	return l.rtt.latest > l.base && (l.doubtedTrip == 0 || l.rtt.latest < l.doubtedTrip-l.base)
}

// answerUnproven answers a payload that did not bring the link up. While a new
// timing is under way the answer asks for none in turn: the two ends would bounce
// every packet back and forth, and keep up the queue that they are waiting out.
func (l *Link) answerUnproven(p *wire.Payload) {
	switch {
	case l.doubtedTrip == 0, l.cipher.sent == l.rtt.skipThrough:
		l.transmit(&wire.Payload{Flags: wire.AckNow})
	case p.Flags&wire.AckNow != 0:
		l.transmit(&wire.Payload{})
	}
}
