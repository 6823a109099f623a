package rounds

import (
	"slices"
	"time"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/protocol/link"
	"github.com/agreed/agreed/internal/protocol/turn"
	"github.com/agreed/agreed/internal/protocol/wire"
)

// A Series is a node's runs: one agreement after another, numbered, with
// Collect, over whichever links are up when each starts.
//
// A node finishes its run before it starts the next, unless it learns that
// the run is dead: a frame is two or more runs ahead, so it comes from another
// group, or a port has itself jumped to such a group's run. Then the node drops
// its run and follows. Merely sealing a port that jumped would cut a connected
// group in two for that run, wherever the node that jumped is a bridge.
type Series struct {
	e         *link.Endpoint
	alias     string
	algorithm agreement.Algorithm
	bound     int

	neighbours []*neighbour // by name
	byLink     map[*link.Link]*neighbour

	run       run // the latest
	running   bool
	finished  bool // the latest run was not dropped
	confirmed bool // a neighbour has taken in this node's input, or none need
	answered  bool // the neighbours that asked have been told the same
	doomed    bool
	again     bool
	plain     bool   // the latest run suited a hub
	ahead     uint64 // the greatest run that a frame has shown
	deadline  time.Duration

	// Room that Start uses again.
	spare   []port // of the run before the latest
	aliases []string
}

// An Outcome is how a run ended.
type Outcome struct {
	// Dropped is set if the run was abandoned. Others may have decided it.
	Dropped bool
	Inputs  []agreement.Input // by alias
	Rounds  int
	Ports   int
	Seals   int // of those
	// Unsent is set if this node was the hub, and its final frames wait for the
	// next Flush. So may the first frames of the next run.
	Unsent bool
}

// NewSeries returns a series that wants its first run. The algorithm must have
// passed CheckAlgorithm, and is not ol.
func NewSeries(e *link.Endpoint, algorithm agreement.Algorithm, bound int) *Series {
	return &Series{
		e: e, alias: aliasOf(e.Incarnation()), algorithm: algorithm, bound: bound, byLink: map[*link.Link]*neighbour{},
		again: true, finished: true, deadline: turn.Never,
	}
}

// Running reports whether a run has started and Poll has not yet ended it.
func (s *Series) Running() bool { return s.running }

// Due reports whether the links or the peers call for another run.
func (s *Series) Due() bool { return s.again || s.ahead > s.run.number }

// Deadline returns when to Poll next, which may be turn.Again.
func (s *Series) Deadline() time.Duration { return s.deadline }

// Start starts the next run. With confirm set, the run does not end until a
// neighbour has taken in the input, or no port is left.
func (s *Series) Start(input []byte, confirm bool) {
	last := &s.run
	r := run{
		e: s.e, number: max(last.number+1, s.ahead), start: s.e.Now(), thrifty: s.algorithm == agreement.Gap,
		small: len(input) <= smallInput,
		ports: slices.Grow(s.spare, len(s.neighbours))[:len(s.neighbours)], in: last.in, buf: last.buf,
	}
	if !s.finished || r.number > last.number+1 {
		r.flags |= wire.Skipped
	}
	if confirm {
		r.flags |= wire.WantTook
	}
	plain := s.plain && !s.again
	s.running, s.finished, s.doomed, s.again, s.plain = true, false, false, false, false
	s.confirmed, s.answered = !confirm, false
	s.aliases = s.aliases[:0]
	for i, n := range s.neighbours {
		s.aliases = append(s.aliases, n.alias)
		s.seat(n, &r, i)
	}
	switch {
	case r.flags == wire.WantTook && plain && r.mayBeHub():
		r.flags |= wire.Hub
	case r.flags == 0 && r.thrifty && r.small:
		r.hub = r.offeredHub()
	}
	clear(last.ports)
	s.spare = last.ports[:0]
	// linkUp has vetted the aliases, and CheckAlgorithm the rest.
	r.machine, _ = agreement.New(agreement.Config{
		Name: s.alias, Algorithm: s.algorithm, Bound: s.bound, Ports: len(s.aliases), Neighbors: s.aliases,
		Input: agreement.Value{Data: input}, Collect: true,
	})
	s.run = r
	s.run.send(r.machine.Start())
}

// seat makes port i of r the neighbour's.
func (s *Series) seat(n *neighbour, r *run, i int) {
	n.owed = held{}
	if n.port != nil {
		n.owed, n.owedRun = n.port.held, s.run.number
	}
	p := &r.ports[i]
	*p = port{index: i, link: n.link, owed: n.owed.first != nil}
	if n.next.run == r.number {
		p.inbox = n.next
		r.start = min(r.start, max(p.start, r.start-r.e.Round()))
		p.told = p.heard >= s.inputRound()
	}
	n.port, n.next = p, inbox{}
}

// inputRound is the round by whose end a node has its neighbours' inputs.
func (s *Series) inputRound() int {
	if s.algorithm == agreement.ES {
		return 2
	}
	return 1
}

// Poll advances the run, and returns its outcome if it has ended.
func (s *Series) Poll(drained bool) (Outcome, bool) {
	s.deadline = turn.Never
	if !s.running {
		return Outcome{}, false
	}
	r := &s.run
	if s.doomed || s.ahead > r.number+1 {
		s.running, s.again = false, true
		return Outcome{Dropped: true}, true
	}
	if s.deadline = r.advance(drained); !r.machine.Halted() {
		return Outcome{}, false
	}
	if !s.answered {
		if s.answer(); r.flags&wire.Hub != 0 && !r.small { // the others can apply it meanwhile
			s.deadline = turn.Again
			return Outcome{}, false
		}
	}
	if s.deadline = s.awaitConfirmation(); s.deadline != turn.Never {
		return Outcome{}, false
	}
	d, _ := r.machine.Decision()
	s.running, s.finished, s.again, s.plain = false, true, s.again || r.seals > 0, r.suitsHub(d.Round)
	unsent := r.flags&wire.Hub != 0 && r.small
	return Outcome{Inputs: d.Inputs, Rounds: d.Round, Ports: len(r.ports), Seals: r.seals, Unsent: unsent}, true
}

// answer confirms the inputs that no frame has confirmed. It waits for the
// decision so that it can share a packet with the next run's first frame.
func (s *Series) answer() {
	s.answered = true
	for i := range s.run.ports {
		if p := &s.run.ports[i]; p.flags&wire.WantTook != 0 && !p.told && !p.sealed {
			p.link.Send(&wire.Message{Kind: wire.Took, Run: s.run.number})
		}
	}
}

// awaitConfirmation returns when to give up on it, or turn.Never if the wait is over.
func (s *Series) awaitConfirmation() time.Duration {
	if s.confirmed {
		return turn.Never
	}
	next := turn.Never
	for _, n := range s.neighbours {
		if p := n.port; p != nil && !p.sealed && p.closed == "" && n.next.run == 0 {
			if until := s.run.start + lateRounds*n.link.Round(); until > s.e.Now() {
				next = min(next, until)
			}
		}
	}
	return next
}
