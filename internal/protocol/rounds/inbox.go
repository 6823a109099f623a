package rounds

import (
	"fmt"
	"slices"
	"time"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/codec"
	"github.com/agreed/agreed/internal/protocol/link"
	"github.com/agreed/agreed/internal/protocol/wire"
)

// maxQueued bounds the frames that wait on one port. A peer in lock-step gets
// at most two rounds ahead; one on ol's clock gets further if this node stalls.
const maxQueued = 64

// An inbox is what one peer has sent for one run.
type inbox struct {
	run     uint64
	frames  []numbered
	heard   int             // the last round received
	flags   wire.FrameFlags // of the first frame
	start   time.Duration   // of the run, by the first frame
	arrived time.Duration   // the first frame
	closed  string          // why no more frames will be taken
}

type numbered struct {
	round int
	frame *agreement.Frame
}

// add queues the frame in m. A peer that breaks the protocol loses its link.
func (b *inbox) add(l *link.Link, m *wire.Message, now time.Duration) {
	if b.closed != "" {
		return
	}
	f, err := codec.DecodeFrame(m.Frame)
	switch {
	case err != nil:
	case m.Round <= b.heard:
		err = fmt.Errorf("round %d came after round %d", m.Round, b.heard)
	case len(b.frames) == maxQueued:
		err = fmt.Errorf("it is more than %d rounds ahead", maxQueued)
	}
	if err != nil {
		b.close("it sent a bad frame: " + err.Error())
		l.Fail(b.closed)
		return
	}
	if b.heard == 0 {
		b.flags, b.start, b.arrived = m.Flags, now-m.Age, now
	}
	b.heard = m.Round
	b.frames = append(b.frames, numbered{m.Round, f})
}

// close keeps the frames that are queued: they did arrive.
func (b *inbox) close(cause string) {
	if b.closed == "" {
		b.closed = cause
	}
}

// frame returns the frame of that round, or nil, and drops earlier ones.
func (b *inbox) frame(round int) *agreement.Frame {
	for len(b.frames) > 0 && b.frames[0].round < round {
		b.frames = slices.Delete(b.frames, 0, 1)
	}
	if len(b.frames) > 0 && b.frames[0].round == round {
		return b.frames[0].frame
	}
	return nil
}
