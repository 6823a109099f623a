package wire

import (
	"math"
	"time"

	"github.com/agreed/agreed/internal/base/pack"
)

const (
	// Window is the most segments that may be unacknowledged.
	Window = 256
	// Overhead is the most bytes by which a Data packet exceeds its segment.
	Overhead = 120
)

// PayloadFlags ask something of the receiver.
type PayloadFlags uint16

// The flags of a Payload.
const (
	AckNow  PayloadFlags = 1 << iota // answer at once
	Closing                          // the sender has taken the link down
	Leaving                          // with Closing: the sender is stopping
	Unfit                            // the sender knows of no node that could go on without the receiver
	Starved                          // the sender has stalled of late; with Closing: it withdraws for that
	Stuck                            // with Closing: the sender's segments do not arrive
	Late                             // with Closing: the receiver held up a run for too long
	Patient                          // the sender will bear five rounds of silence from the packet that it has Seen
)

// MaxHops is the greatest distance that flags can give, in the bits from hopsShift up.
const MaxHops, hopsShift = 7, 8

// Hops returns how many links lie between the sender and a node that is fit.
// It means nothing with Unfit.
func (f PayloadFlags) Hops() int { return int(f>>hopsShift) & MaxHops }

// FitAt returns the flags that put a fit node that many links from the sender.
func FitAt(hops int) PayloadFlags {
	if hops > MaxHops {
		return Unfit
	}
	return PayloadFlags(hops) << hopsShift
}

// A Position is a round of a run.
type Position struct {
	Run   uint64
	Round int
}

// Before reports whether p is earlier than q.
func (p Position) Before(q Position) bool {
	return p.Run < q.Run || p.Run == q.Run && p.Round < q.Round
}

// A Payload is the plain text of a Data packet: acknowledgements, and either
// one segment of the link's stream or a heartbeat.
type Payload struct {
	Flags PayloadFlags
	Seen  uint64        // greatest packet number received; 0 if none
	Held  time.Duration // since that packet arrived
	Ack   uint64        // every segment before this one has arrived
	Sack  []byte        // bit i, from the low end: segment Ack+i has too
	// Seq numbers Segment. In a heartbeat it is the next segment's number.
	Seq     uint64
	Segment []byte
	// At, in a heartbeat, is how far the segments before Seq took the sender.
	At Position
}

// Append appends the payload's encoding to dst.
func (p *Payload) Append(dst []byte) []byte {
	w := pack.NewWriter(dst)
	w.Array(9)
	w.Uint(uint64(p.Flags))
	w.Uint(p.Seen)
	WriteDuration(w, p.Held)
	w.Uint(p.Ack)
	w.Bytes(p.Sack)
	w.Uint(p.Seq)
	w.Bytes(p.Segment)
	w.Uint(p.At.Run)
	w.Uint(uint64(p.At.Round))
	return w.Finish()
}

// DecodePayload decodes a payload.
func DecodePayload(data []byte) (Payload, error) {
	r := pack.NewReader(data)
	extra := r.Record(9)
	p := Payload{
		Flags:   PayloadFlags(r.Uint()),
		Seen:    r.Uint(),
		Held:    ReadDuration(r),
		Ack:     r.Uint(),
		Sack:    r.Bytes(Window / 8),
		Seq:     r.Uint(),
		Segment: r.Bytes(len(data)),
		At:      Position{Run: r.Uint(), Round: r.Count(math.MaxInt32)},
	}
	r.Skip(extra)
	return p, r.Finish()
}
