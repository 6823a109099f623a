package rounds

import (
	"slices"
	"time"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/protocol/turn"
	"github.com/agreed/agreed/internal/protocol/wire"
)

// On short links a packet costs more than its journey, and most of a mesh's
// n(n−1) packets pass between nodes that have nothing to write. So a lone writer
// offers to be the run's hub. The others send their first frames to it alone,
// and it sends each its final frame, which has all the other inputs. That is
// 3(n−1) packets, and the writer still decides in one round trip.
//
// It is safe because the hub decides in round 1 only if every node has the same
// circle and has started the run. A node that takes the hub's final frame thus
// decides just what it would have with all its own first frames in hand. A frame
// that is held back is only late: it leaves at the first sign that the hub will
// not do, or when its peer shows that it needs it.

const (
	// The other nodes decide half a round trip later than with no hub. The more
	// they are, the more packets that saves, so the longer it may be.
	reachPerSpoke = 250 * time.Microsecond
	// leastSpokes is where a hub begins to save packets.
	leastSpokes = 3
	// smallInput is the largest that goes by way of a hub, and the largest of its
	// own that a hub applies before its final frames leave.
	smallInput = 512
	// A node waits for its hub for a round divided by this.
	hubPatience = 10
)

// mayBeHub reports whether this node is the first to start r, and near all.
func (r *run) mayBeHub() bool {
	if !r.thrifty || len(r.ports) < leastSpokes {
		return false
	}
	reach := time.Duration(len(r.ports)) * reachPerSpoke
	for i := range r.ports {
		if p := &r.ports[i]; p.heard > 0 || p.link.Distance() > min(reach, p.link.Round()/hubPatience/2) {
			return false
		}
	}
	return true
}

// offeredHub returns the port of the only peer that has spoken, if it is a hub.
func (r *run) offeredHub() (hub *port) {
	for i := range r.ports {
		switch p := &r.ports[i]; {
		case p.heard == 0:
		case hub != nil || p.flags&wire.Hub == 0:
			return nil
		default:
			hub = p
		}
	}
	return hub
}

// suitsHub reports whether r, which has ended, had a full mesh and no two writers.
func (r *run) suitsHub(rounds int) bool {
	writers := 0
	if r.flags&wire.WantTook != 0 {
		writers++
	}
	for i := range r.ports {
		if r.ports[i].flags&wire.WantTook != 0 {
			writers++
		}
	}
	return rounds == 1 && writers <= 1
}

// awaitHub returns when to give up on the hub, or turn.Never once the wait is over:
// the run is decided, or the first frames have left.
func (r *run) awaitHub() time.Duration {
	hub := r.hub
	until := r.start + hub.link.Round()/hubPatience
	if r.offeredHub() == hub {
		if hub.heard == 1 && hub.closed == "" && r.e.Now() < until {
			return until
		}
		if r.adopt() {
			return turn.Never
		}
	}
	r.release()
	return turn.Never
}

// adopt takes the hub's first and final frames as one, in place of all the others.
func (r *run) adopt() bool {
	frames := r.hub.frames
	if len(frames) < 2 || frames[1].round != 2 || !frames[1].frame.Final {
		return false
	}
	out := r.machine.Finish(r.hub.index, &agreement.Frame{Final: true, Inputs: slices.Concat(frames[0].frame.Inputs, frames[1].frame.Inputs)})
	if !r.machine.Halted() {
		return false
	}
	r.hub = nil
	r.send(out)
	return true
}

// release sends the first frames that were held back. The peers may be holding
// theirs until these come, so they get time to answer.
func (r *run) release() {
	r.hub = nil
	out := make([]*agreement.Frame, len(r.ports))
	for i := range r.ports {
		p := &r.ports[i]
		out[i], p.held.first = p.held.first, nil
		p.told, p.recheck = p.heard > 0, r.e.Now()+p.link.Round()/2
	}
	r.send(out)
}
