package link

import (
	"encoding/binary"
	"time"

	"github.com/agreed/agreed/internal/protocol/turn"
	"github.com/agreed/agreed/internal/protocol/wire"
)

const (
	// maxBacklog bounds the bytes that wait for one link, and so a message.
	maxBacklog = 256 << 20
	// keptBuffer is the largest buffer that an idle link holds on to.
	keptBuffer = 256 << 10

	// A message is msgpack's bin 32: this code, four bytes of length, the bytes.
	bin32      = 0xc6
	headerSize = 5
)

// The window, in bytes, follows queueing delay first and loss second. Delay is
// what would make a narrow link look silent. Loss alone may be a poor radio
// rather than a full queue, so it never shrinks the window below lossyWindow.
const (
	datagram    = 1080
	minWindow   = 2 * datagram
	firstWindow = 4 * datagram
	lossyWindow = 16 * datagram
	maxWindow   = 1 << 20
	maxSegment  = 32 << 10
)

// A sender cuts a link's stream into segments, and resends the lost ones.
type sender struct {
	stream  []byte    // from some acknowledged byte up to the last one queued
	dropped int64     // bytes before stream[0]
	cut     int64     // bytes, of all there have been, that are in segments
	flight  []segment // from the oldest that is unacknowledged
	first   uint64    // the number of flight[0]
	flying  int       // bytes neither acknowledged nor taken for lost
	lost    int       // segments that wait to be resent
	hurry   bool

	movedAt   time.Duration // when first last rose, or flight filled
	waitFrom  time.Duration // when the resend timer started
	timeouts  int           // in a row
	gainedAt  time.Duration // when any segment last arrived, or flight filled
	fruitless int           // resends since then

	window   int
	full     bool // the window has held back a segment since the backlog was empty
	careful  bool // loss or delay has been seen, so the window grows slowly
	shrunkAt time.Duration
	capacity capacity
}

type segment struct {
	from   int64 // its first byte, of all there have been
	size   int
	packet uint64 // that last carried it
	sentAt time.Duration
	state  segmentState
}

type segmentState uint8

const (
	flying segmentState = iota
	lost
	arrived
)

func newSender() sender { return sender{window: firstWindow} }

// backlog returns the number of bytes that are not yet in a segment.
func (s *sender) backlog() int { return len(s.stream) - int(s.cut-s.dropped) }

func (s *sender) idle() bool { return s.backlog() == 0 && len(s.flight) == 0 }

func (s *sender) data(g *segment) []byte { return s.stream[g.from-s.dropped:][:g.size] }

// queue adds a message, and reports whether the backlog is within its bound.
func (s *sender) queue(m *wire.Message) bool {
	needed := s.cut
	if len(s.flight) > 0 {
		needed = s.flight[0].from
	}
	if spent := int(needed - s.dropped); spent > len(s.stream)/2 {
		s.stream, s.dropped = s.stream[:copy(s.stream, s.stream[spent:])], needed
	}
	at := len(s.stream)
	s.stream = m.Append(append(s.stream, bin32, 0, 0, 0, 0))
	binary.BigEndian.PutUint32(s.stream[at+1:], uint32(len(s.stream)-at-headerSize))
	return s.backlog() <= maxBacklog
}

// next returns the segment to send now, if there is one: a lost one first.
func (s *sender) next(now, timeout time.Duration, largest int) (uint64, *segment) {
	if now >= s.timeoutAt(timeout) {
		// Resend one. The answer to it shows which others are missing.
		s.waitFrom, s.timeouts = now, s.timeouts+1
		return s.resend(0)
	}
	if s.lost == 0 && s.backlog() == 0 {
		return 0, nil
	}
	if s.flying >= s.window || s.lost == 0 && len(s.flight) == wire.Window {
		s.full = true
		return 0, nil
	}
	for i := 0; s.lost > 0; i++ {
		if s.flight[i].state == lost {
			return s.resend(i)
		}
	}
	if len(s.flight) == 0 {
		s.movedAt, s.gainedAt, s.waitFrom = now, now, now
	}
	// Segments grow with the window: one large packet can fill a narrow link for a round.
	n := min(s.backlog(), largest, maxSegment, max(datagram, s.window/4))
	s.flight = append(s.flight, segment{from: s.cut, size: n})
	s.cut += int64(n)
	s.flying += n
	return s.first + uint64(len(s.flight)-1), &s.flight[len(s.flight)-1]
}

func (s *sender) resend(i int) (uint64, *segment) {
	s.setState(&s.flight[i], flying)
	s.fruitless++
	return s.first + uint64(i), &s.flight[i]
}

func (s *sender) setState(g *segment, state segmentState) {
	count := func(sign int) {
		switch g.state {
		case flying:
			s.flying += sign * g.size
		case lost:
			s.lost += sign
		}
	}
	count(-1)
	g.state = state
	count(+1)
}

func (s *sender) timeoutAt(timeout time.Duration) time.Duration {
	if len(s.flight) == 0 {
		return turn.Never
	}
	return s.waitFrom + timeout<<min(s.timeouts/2, 2)
}

// wantsAck reports whether the peer should answer the segment just cut at once.
func (s *sender) wantsAck() bool {
	if s.backlog() == 0 && s.hurry {
		s.hurry = false
		return true
	}
	return s.flying >= s.window/2 || len(s.flight) >= wire.Window/2
}

func (s *sender) acknowledge(p *wire.Payload, now time.Duration, rtt *roundTrip, round time.Duration) {
	if p.Ack < s.first || p.Ack > s.first+uint64(len(s.flight)) {
		return // overtaken by a later acknowledgement, or false
	}
	done := int(p.Ack - s.first)
	inFlight, gained, missed := s.flying, 0, 0
	for i := range s.flight {
		g, bit := &s.flight[i], i-done
		switch {
		case g.state == arrived:
		case bit < 0, bit/8 < len(p.Sack) && p.Sack[bit/8]&(1<<(bit%8)) != 0:
			gained += g.size
			s.setState(g, arrived)
		case g.state == flying && g.packet < p.Seen && (g.packet+3 <= p.Seen || now-g.sentAt > rtt.smooth+rtt.spread):
			missed += g.size
			s.setState(g, lost)
		}
	}
	if gained > 0 {
		s.waitFrom, s.gainedAt, s.timeouts, s.fruitless = now, now, 0, 0
	}
	if done > 0 {
		rest := copy(s.flight, s.flight[done:])
		clear(s.flight[rest:])
		s.flight, s.first, s.movedAt = s.flight[:rest], p.Ack, now
	}
	s.resize(gained, missed, now, rtt, round)
	s.measure(inFlight, gained, now, rtt.queued(), round)
	if s.idle() {
		s.full, s.dropped, s.stream = false, s.cut, s.stream[:0]
		if cap(s.stream) > keptBuffer {
			s.stream = nil
		}
	}
}

func (s *sender) resize(gained, missed int, now time.Duration, rtt *roundTrip, round time.Duration) {
	switch queued := rtt.queued(); {
	case gained > 0 && queued > round/4:
		if now-s.shrunkAt > rtt.latest {
			s.window, s.shrunkAt, s.careful = max(minWindow, s.window*3/4), now, true
		}
	case s.full && queued < round/8:
		if s.careful && s.window >= lossyWindow {
			gained /= 8
		}
		s.window = min(maxWindow, s.window+gained)
	}
	if missed > 0 && s.window > lossyWindow {
		s.window, s.careful = max(lossyWindow, s.window-missed), true
	}
}
