package rounds

import (
	"slices"
	"time"
)

const (
	// A neighbour stands out once it adds a round divided by this to each run, and
	// more than all the rest of the run takes.
	noticeableDivisor = 20
	// slowRounds is how long that is believed with no run to show it.
	slowRounds = 150
	smoothing  = 8
)

// pace is what the runs wait for.
type pace struct {
	usual     time.Duration // until the last first frame but one, smoothed
	slowest   *neighbour
	slowUntil time.Duration
}

// review follows a decision. It credits the links that carried the run, and
// notes whose first frame came last. Later frames say less, since one slow
// member delays those of all the others.
func (s *Series) review() {
	r := &s.run
	var last *neighbour
	var longest, second time.Duration
	for _, n := range s.neighbours {
		if n.port == nil || n.port.sealed {
			continue
		}
		n.link.Carried()
		wait := n.port.arrived - r.started
		if second = max(second, min(wait, longest)); wait > longest {
			last, longest = n, wait
		}
	}
	if r.hub.role == relayed {
		return // it heard only the hub
	}
	if len(r.ports) < 2 {
		second = longest // one alone stands out from nobody
	}
	p := &s.pace
	p.usual += (second - p.usual) / smoothing
	p.slowest, p.slowUntil = nil, s.e.Now()+slowRounds*s.e.Round()
	standsOut := max(p.usual, s.e.Round()/noticeableDivisor)
	if s.ownLineQueues() {
		last = nil
	}
	for _, n := range s.neighbours {
		if n.lag -= n.lag / smoothing; n == last {
			n.lag += (longest - second) / smoothing
		}
		if n.lag > standsOut && len(r.ports) > 1 {
			p.slowest, standsOut = n, n.lag
		}
	}
}

// ownLineQueues reports whether packets queue on every link, which points to the
// part that they share. The frame that comes last is then merely the largest, and
// its sender would be blamed for this node's own line.
func (s *Series) ownLineQueues() bool {
	return !slices.ContainsFunc(s.neighbours, func(n *neighbour) bool { return n.link.Queued() <= s.e.Round()/noticeableDivisor })
}

// Slowest returns the neighbour that runs wait for, if one stands out, or else
// one that has withdrawn so that they need not.
func (s *Series) Slowest() string {
	if n := s.pace.slowest; n != nil && n.link.Cause() == "" && s.e.Now() < s.pace.slowUntil {
		return n.link.Peer()
	}
	return s.e.Starving()
}
