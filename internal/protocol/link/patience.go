package link

import (
	"time"

	"github.com/agreed/agreed/internal/protocol/wire"
)

// Patience.
//
// The rule: a node that knows of nobody fit promises a peer that keeps stalling
// to bear several rounds of its silence. Within that lease the peer may bring
// the link up, and go on with a run, on an answer that waited out a stall.
//
// The failure that it prevents: a starved node that nobody can replace stays in
// its group. But if it never runs for a whole round trip, it is never sure of a
// link, so no run ends and nobody can catch up from it.

// patientRounds is the length of the promise. The lease, at three quarters of it,
// must end before the search of a peer that restarts, which takes four rounds.
const patientRounds = 5

type patience struct {
	asked       bool          // the peer's newest packet says that it stalls
	givenUntil  time.Duration // this end has promised to keep the link
	leasedUntil time.Duration // the far end has
}

// promise returns the flag, if any, to add to a payload with those flags.
func (l *Link) promise(has wire.PayloadFlags) wire.PayloadFlags {
	if !l.patience.asked || has&(wire.Unfit|wire.Closing) != wire.Unfit {
		return 0
	}
	l.patience.givenUntil = l.liveness.newestAt + patientRounds*l.base
	return wire.Patient
}

// takePromise follows a payload that has acknowledged a new packet.
func (l *Link) takePromise(flags wire.PayloadFlags) {
	if flags&wire.Patient != 0 {
		l.patience.leasedUntil = l.rtt.heardSentAt + patientRounds*l.base*3/4
	}
}

// patient reports whether a promise of this end's still binds it.
func (l *Link) patient() bool { return l.e.now < l.patience.givenUntil }

// promised reports whether one of the far end's does.
func (l *Link) promised() bool { return l.e.now < l.patience.leasedUntil }

// leased reports whether the peer cannot have given up on the link yet. Even
// with no promise, it waits a whole round after the last packet that it heard.
func (l *Link) leased() bool { return l.promised() || l.e.now < l.rtt.heardSentAt+l.base*3/4 }

// voidLease is for a clock that may have stood still, as the lease ran on it.
func (l *Link) voidLease() {
	l.patience.leasedUntil = 0
	l.rtt.heardSentAt, l.rtt.voidThrough = -patientRounds*l.base, l.cipher.sent
}
