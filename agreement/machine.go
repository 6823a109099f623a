package agreement

import (
	"fmt"
	"slices"
)

// A Machine is one node in one run. It is not safe for concurrent use.
type Machine struct {
	algorithm Algorithm
	rule      rule
	ports     []port
	inputs    inputs
	round     int
	decision  Decision
	decided   bool
	halted    bool
}

// A rule is what sets one algorithm apart from the others. The machine sees
// to inputs, sealing and final frames.
type rule interface {
	// frame returns the rule's part of this round's frame on an open port.
	frame(port int) Frame
	// take reads a frame that is not final. If it refuses the frame it has
	// learned nothing from it, and the frame counts as missing.
	take(port int, f *Frame) bool
	// missed is told that a port gave no frame, and returns its new state.
	missed(port int) portState
	// end closes a round and says what the node does next.
	end(round int) verdict
}

type verdict uint8

const (
	carryOn verdict = iota
	decide          // fix the decision, and carry on
	finish          // decide, send the final frames and halt
	stop            // decide and halt without a word
)

func finishIf(done bool) verdict {
	if done {
		return finish
	}
	return carryOn
}

type port struct {
	state  portState
	inputs cursor
}

type portState uint8

const (
	open   portState = iota // sends and listens
	idle                    // only listens
	sealed                  // its link has failed
	gone                    // its neighbor has halted
)

func (p *port) listens() bool { return p.state == open || p.state == idle }

// sealing is the usual answer to a missing frame. Because of it, an open port
// has delivered every frame in order, which all the stopping rules rely on.
type sealing struct{}

func (sealing) missed(int) portState { return sealed }

// New returns a machine that is ready to Start, or an error that says what is
// wrong with cfg.
func New(cfg Config) (*Machine, error) {
	if err := cfg.check(); err != nil {
		return nil, err
	}
	var room [fewNodes]string
	circle := append(append(room[:0], cfg.Name), cfg.Neighbors...)
	slices.Sort(circle)
	if err := checkDistinct(circle, cfg.Name); err != nil {
		return nil, err
	}
	m := &Machine{algorithm: cfg.Algorithm, ports: make([]port, cfg.Ports), inputs: newInputs(&cfg)}
	switch cfg.Algorithm {
	case Gap:
		m.rule = newGap(&cfg, circle)
	case Fast:
		m.rule = &fast{bound: cfg.Bound}
	case SM:
		m.rule = newSM(&cfg)
	case LM:
		m.rule = &lm{stamps: newStamps(&cfg)}
	case ES:
		m.rule = &es{atlas: newAtlas(&cfg)}
	case OL:
		m.rule = newOL(&cfg, m.ports)
	}
	return m, nil
}

// Start returns the frames of round 1, by port; a nil entry means that nothing
// is sent there. Ports whose frames are equal usually share one pointer.
// Calling Start again returns nil.
func (m *Machine) Start() []*Frame {
	if m.round > 0 {
		return nil
	}
	return m.send()
}

// Step ends the current round and returns the frames of the next, as Start
// does. in[i] is the frame that port i delivered in this round. If it is nil,
// or in is too short to hold it, the frame is missing, which seals the port.
// So does a frame that breaks the protocol, or that would take the run past
// 4,096 nodes. Step keeps parts of the frames, but not the slice.
//
// Once the machine has halted, Step returns nil. It panics if it is called
// before Start or with more frames than ports, but never because of a frame.
func (m *Machine) Step(in []*Frame) []*Frame {
	switch {
	case m.round == 0:
		panic("agreement: Step before Start")
	case len(in) > len(m.ports):
		panic(fmt.Sprintf("agreement: Step with %d frames for %d ports", len(in), len(m.ports)))
	case m.halted:
		return nil
	}
	told := false
	for i := range m.ports {
		switch p := &m.ports[i]; {
		case !p.listens():
		case i < len(in) && m.take(i, in[i]):
			told = told || in[i].Final
		default:
			p.state = m.rule.missed(i)
		}
	}
	if told {
		return m.act(finish)
	}
	return m.act(m.rule.end(m.round))
}

// Finish ends the current round early, because port has delivered a final
// frame of this round. The machine decides without the round's other frames,
// seals nothing, halts, and returns its own final frames.
//
// Finish does nothing and returns nil if f is not a sound final frame, if the
// port is sealed, if the machine is not running, and under Fast and OL. The
// driver then goes on to Step, with f among the frames.
func (m *Machine) Finish(port int, f *Frame) []*Frame {
	if m.round == 0 || m.halted || m.algorithm == Fast || m.algorithm == OL {
		return nil
	}
	if !m.has(port, open) || f == nil || !f.Final || !m.take(port, f) {
		return nil
	}
	return m.act(finish)
}

// Round returns the round whose frames were last returned: 1 after Start and,
// once the machine has halted, the last round in which it took part.
func (m *Machine) Round() int { return m.round }

// Halted reports whether the run is over for this node, but for sending the
// frames that were last returned.
func (m *Machine) Halted() bool { return m.halted }

// Decision returns the decision, and whether there is one yet. It never
// changes. Under OL it comes before the machine halts, and other nodes rely
// on this one to keep stepping.
func (m *Machine) Decision() (Decision, bool) { return m.decision, m.decided }

// Sealed reports whether the machine has found that a port's link has failed.
// It sends nothing more there, and ignores what comes. A neighbor that halts
// in good order does not seal its port.
func (m *Machine) Sealed(port int) bool { return m.has(port, sealed) }

func (m *Machine) has(port int, state portState) bool {
	return port >= 0 && port < len(m.ports) && m.ports[port].state == state
}

// take reads a frame, wholly or not at all.
//
// A final frame ends the run. Its sender decided because nothing new could
// reach it, and whatever can reach this node could have gone one link further.
func (m *Machine) take(i int, f *Frame) bool {
	switch {
	case f == nil || !m.inputs.admits(f.Inputs):
		return false
	case !f.Final:
		if !m.rule.take(i, f) {
			return false
		}
	case m.algorithm == Fast:
		return false
	default:
		m.ports[i].state = gone
	}
	m.inputs.take(f.Inputs, &m.ports[i].inputs)
	return true
}

func (m *Machine) act(v verdict) []*Frame {
	if v != carryOn && !m.decided {
		m.decision, m.decided = m.inputs.decision(m.round), true
	}
	m.halted = v == finish || v == stop
	if v == stop {
		return make([]*Frame, len(m.ports))
	}
	return m.send()
}

func (m *Machine) send() []*Frame {
	m.round++
	out := make([]*Frame, len(m.ports))
	var frames batch
	for i := range m.ports {
		p := &m.ports[i]
		if p.state != open {
			continue
		}
		f := Frame{Final: true}
		if !m.halted {
			f = m.rule.frame(i)
		}
		if m.round > 1 || m.algorithm != ES { // whose first round is for names alone
			f.Inputs = m.inputs.news(&p.inputs)
		}
		out[i] = frames.share(&f)
	}
	return out
}
