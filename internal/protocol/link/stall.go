package link

import "time"

// lonelyRounds is how long a process with no link may stop before newcomers
// could have given up waiting for it.
const lonelyRounds = 5

// A doubt follows a stall: a time in which this process did not run.
//
// That time is not the peers' silence, so it is taken off their clocks. But
// they may have taken their links down and gone on. A process that then saw
// its links fail one by one would take itself for a group of one, and answer
// from stale state. So every link is suspect until the peer acknowledges
// something new. If none survives, the process overslept. After a stall of a
// whole round all must survive, for a survivor may have slept alongside.
type doubt struct {
	active   bool
	strict   bool
	survivor bool
	lost     bool
}

// ended follows the end of a link. One that the stall itself may have ended is an
// oversleep, whichever others survive: the run in progress would rest on those
// alone, and were they to fail too, the node would decide by itself.
func (d *doubt) ended(l *Link) {
	if l.liveness.suspect == 0 || l.left {
		return
	}
	if d.lost = true; l.liveness.neglected && l.fault == "" && l.e.supervised {
		d.active, d.strict = true, true
	}
}

// Wake sets the time, which must not go back, and notices if it is late.
func (e *Endpoint) Wake(now time.Duration) {
	late := now - max(e.deadline, e.now)
	if e.account(now-e.now, late); !e.isStall(late) {
		late = 0
	}
	e.now, e.asleep = now, e.asleep+late
	if late > 0 {
		e.stalled(late)
	}
	e.reviewStarvation()
}

// isStall reports whether a wake is late enough to put the links in doubt.
func (e *Endpoint) isStall(late time.Duration) bool { return late > e.cfg.Round/4 }

// Distrust treats the links as after a stall of unknown length. It is for a
// sign that the clock itself may have stood still.
func (e *Endpoint) Distrust() {
	e.suspectAll(true)
	for _, p := range e.peers {
		if p.live != nil {
			p.live.voidLease()
		}
	}
}

func (e *Endpoint) stalled(late time.Duration) {
	linked := false
	for _, p := range e.peers {
		if l := p.live; l != nil {
			linked = true
			l.liveness.heardAt += late
			l.out.movedAt += late
			l.out.gainedAt += late
			l.rtt.skipThrough = l.cipher.sent
		}
		// An answer that waited out the stall must not bring a link up: the peer
		// may have given it up since, and this node would join on old frames.
		if l := p.proving; l != nil {
			l.rtt.skipThrough = l.cipher.sent
		}
	}
	if !linked && !e.doubt.active && !e.quiet && late >= lonelyRounds*e.cfg.Round {
		e.oversleep()
		return
	}
	e.suspectAll(late >= e.cfg.Round)
}

func (e *Endpoint) suspectAll(strict bool) {
	if e.quiet {
		return
	}
	e.doubt = doubt{active: true, strict: strict || e.doubt.strict, lost: e.doubt.lost && !e.doubt.survivor}
	for _, p := range e.peers {
		if p.live != nil {
			v := &p.live.liveness
			v.neglected = v.neglected && v.suspect != 0 || e.now-v.sentAt >= p.live.base*3/4
			v.suspect = p.live.cipher.sent + 1
		}
	}
}

// A finding is what a node knows so far of its links after a stall.
type finding uint8

const (
	cleared     finding = iota // the peers kept their links, or there was no stall
	stillLeased                // they have not answered, but cannot have given up yet
	unknown                    // they may have gone on
	givenUp                    // they have: this node overslept
)

// Unsure reports whether, after a stall, the others may have gone on without
// this node. Nothing may be decided or read until it is sure again, which
// takes a round trip, or ends in an Overslept event.
func (e *Endpoint) Unsure() bool { return e.doubt.active && e.examine() >= unknown }

// endDoubt acts on a finding that is final.
func (e *Endpoint) endDoubt() {
	if !e.doubt.active {
		return
	}
	switch e.examine() {
	case cleared:
		e.doubt = doubt{}
	case givenUp:
		e.oversleep()
	case stillLeased, unknown:
	}
}

func (e *Endpoint) examine() finding {
	d := &e.doubt
	suspects, leased := 0, 0
	for _, p := range e.peers {
		if l := p.live; l != nil && l.liveness.suspect != 0 {
			suspects++
			if l.leased() {
				leased++
			}
		}
	}
	switch {
	case d.lost && (d.strict || suspects == 0 && !d.survivor):
		return givenUp
	case suspects == 0, d.survivor && !d.strict, e.quiet:
		return cleared
	case leased == suspects, leased > 0 && !d.strict:
		return stillLeased
	}
	return unknown
}

// Calm reports whether no stall is being looked into, and no event waits.
func (e *Endpoint) Calm() bool { return !e.doubt.active && len(e.events) == 0 }

func (e *Endpoint) oversleep() {
	e.closeAll("this node overslept", 0)
	e.doubt = doubt{}
	e.dropEvents()
	e.emit(Event{Kind: Overslept})
}
