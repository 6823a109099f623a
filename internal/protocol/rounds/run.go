// Package rounds is the round clock. It drives agreement machines over links:
// [Once] for one agreement, [Series] for a node's runs. It does no I/O, and
// takes its time from the endpoint.
//
// A frame that comes after its port was sealed is ignored, so a late frame is
// a lost frame, and the algorithms' model holds under any timing. Timing only
// decides which links count as failed.
//
// Methods take drained, which is true when the driver has read all that has
// arrived. Only then may a deadline be called missed.
package rounds

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/codec"
	"github.com/agreed/agreed/internal/protocol/link"
	"github.com/agreed/agreed/internal/protocol/turn"
	"github.com/agreed/agreed/internal/protocol/wire"
)

const (
	// lateRounds is how far a deadline moves for a peer that is only late.
	lateRounds = 300
	// keptBuffer is the largest buffer that is kept for the next frame.
	keptBuffer = 256 << 10

	sealedByPeer = "it sealed the link"
)

// Protocol names what runs over the links, for the handshake. It has all that
// must be the same on every node.
func Protocol(kind string, algorithm agreement.Algorithm, bound int) string {
	if algorithm == agreement.Fast {
		return fmt.Sprintf("%s %v %d", kind, algorithm, bound)
	}
	return fmt.Sprintf("%s %v", kind, algorithm)
}

// CheckAlgorithm says why an algorithm cannot run with that bound, if it cannot.
func CheckAlgorithm(algorithm agreement.Algorithm, bound int) error {
	switch {
	case !slices.Contains(agreement.Algorithms(), algorithm):
		return fmt.Errorf("algorithm %d is unknown", uint8(algorithm))
	case bound < 0:
		return fmt.Errorf("bound is %d; it cannot be negative", bound)
	case algorithm == agreement.Fast && bound == 0:
		return errors.New("algorithm fast needs a bound; the number of nodes less one is always enough")
	}
	_, err := agreement.New(agreement.Config{Name: "any", Algorithm: algorithm, Bound: bound})
	return err
}

// A port is a link's part in one run.
type port struct {
	inbox
	index   int
	link    *link.Link // nil in a one-shot run until it comes up
	sealed  bool
	recheck time.Duration // when to look again at a peer that is late

	unsent []wire.Message // wait for the link to come up
	held   held
	told   bool // the peer knows that its input was taken in
	owed   bool // this node still holds its first frame of the run before
}

// needsFinal reports whether the peer cannot decide in round 1 by itself.
func (p *port) needsFinal() bool {
	f := p.frame(2)
	return p.flags&wire.WantFinal != 0 || f != nil && !f.Final
}

// A run is one agreement in progress.
type run struct {
	e       *link.Endpoint
	number  uint64
	machine *agreement.Machine
	ports   []port
	start   time.Duration
	flags   wire.FrameFlags // for the first frames
	seals   int
	// thrifty holds back the final frames after a decision in round 1. On a
	// healthy mesh everyone decides then, and nobody needs them.
	thrifty bool
	small   bool  // this node's input is
	hub     *port // while the first frames of the other ports are held back

	in  []*agreement.Frame
	buf []byte
}

// send sends the frames of the machine's present round.
func (r *run) send(out []*agreement.Frame) {
	round := r.machine.Round()
	hold := r.thrifty && round == 2 && r.machine.Halted()
	var encoded *agreement.Frame
	for i, f := range out {
		p := &r.ports[i]
		switch {
		case f == nil:
		case r.hub != nil && p != r.hub:
			p.held.first = f
		case hold && !p.needsFinal():
			p.held.final = f
		default:
			if f != encoded {
				r.buf, encoded = codec.AppendFrame(r.buf[:0], f), f
			}
			r.sendEncoded(p, round)
		}
	}
	if cap(r.buf) > keptBuffer {
		r.buf = nil
	}
	r.e.SetPosition(wire.Position{Run: r.number, Round: round})
}

func (r *run) sendEncoded(p *port, round int) {
	m := wire.Message{Kind: wire.Frame, Run: r.number, Round: round, Age: r.e.Now() - r.start, Frame: r.buf}
	if round == 1 {
		m.Flags = r.flags
		if p.told {
			m.Flags |= wire.HasTook
		}
		if p.owed {
			m.Flags |= wire.Owes
		}
		if p == r.hub {
			m.Flags |= wire.WantFinal
		}
	}
	if p.link == nil {
		m.Frame = slices.Clone(m.Frame)
		p.unsent = append(p.unsent, m)
		return
	}
	p.link.Send(&m)
}

// advance ends every round that can end, and returns when to look again.
func (r *run) advance(drained bool) time.Duration {
	if r.hub != nil {
		if until := r.awaitHub(); until != turn.Never {
			return until
		}
	}
	for !r.machine.Halted() {
		round, next := r.machine.Round(), turn.Never
		for i := range r.ports {
			p := &r.ports[i]
			switch f := p.frame(round); {
			case p.sealed:
			case f == nil:
				next = min(next, r.await(p, round, drained))
			case f.Final:
				if out := r.machine.Finish(i, f); r.machine.Halted() {
					r.send(out)
					return turn.Never
				}
			}
		}
		if next != turn.Never {
			return next
		}
		r.step()
	}
	return turn.Never
}

// step ends the round with the frames that are in.
func (r *run) step() {
	round := r.machine.Round()
	r.in = r.in[:0]
	for i := range r.ports {
		r.in = append(r.in, r.ports[i].frame(round))
	}
	out := r.machine.Step(r.in)
	clear(r.in)
	for i := range r.ports {
		if p := &r.ports[i]; !p.sealed && r.machine.Sealed(i) {
			p.sealed = true
			r.seals++
		}
	}
	r.send(out)
}

// await returns the deadline of a frame that has not come, or turn.Never once it
// is missing.
func (r *run) await(p *port, round int, drained bool) time.Duration {
	if p.closed != "" {
		return turn.Never
	}
	length := r.e.Round()
	if p.link != nil {
		length = p.link.Round()
	}
	due := r.start + time.Duration(round)*length
	now := r.e.Now()
	if at := max(due, p.recheck); now < at || !drained {
		return at
	}
	if p.link != nil && r.late(p, round) && now < due+lateRounds*length {
		p.recheck = now + length/2
		return p.recheck
	}
	if p.link == nil {
		p.close("no answer")
		return turn.Never
	}
	p.close(fmt.Sprintf("its frame of round %d was missing", round))
	p.link.Send(&wire.Message{Kind: wire.Seal, Run: r.number})
	return turn.Never
}

// late reports whether a frame is still to come: the peer waits for someone
// else, the frame is large, or it is a final frame that was held back. Sealing
// such a port would make one slow link fail every fast link behind it.
func (r *run) late(p *port, round int) bool {
	return p.link.Position().Before(wire.Position{Run: r.number, Round: round}) || r.thrifty && round == 2
}
