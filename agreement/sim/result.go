package sim

import "github.com/agreed/agreed/agreement"

// A Result is what happened in one run.
type Result struct {
	// Nodes is in the order of the Config's.
	Nodes []Node
	// Rounds is the last round in which any node took part.
	Rounds int

	// Lost lists the frames that were sent and lost, in order.
	Lost []Drop
	// Failed lists the links that lost a frame, in the order of the Config's.
	Failed []Link
	// Stretch is that of the final graph: the network less its failed links.
	Stretch int

	// Frames counts the frames sent, lost ones too. Bytes and MaxFrameBytes
	// are their total and greatest size, or zero without Encode.
	Frames        int
	Bytes         int64
	MaxFrameBytes int
	// PeakLinks is the most links on which a frame was sent in one round, and
	// UsedLinks the number on which one ever was.
	PeakLinks int
	UsedLinks int

	// Agreed reports whether each component of the final graph made a single
	// decision. It can be false without a violation in one case: Fast promises
	// no agreement when Stretch is above its Bound.
	Agreed bool
	// Bounds is what the algorithm promises on this network and stretch.
	Bounds Bounds
	// Violations holds the first breach of each promise that was broken.
	Violations []Violation
}

// A Node is one node's part in a run.
type Node struct {
	Name string
	// Decision is the zero value, with Round 0, if the node never decided.
	Decision agreement.Decision
	// HaltedRound is the last round in which it took part, or 0 if it never halted.
	HaltedRound int
	// Component numbers its component of the final graph, from 0, in order of Nodes.
	Component int
	// Sealed names the neighbors whose links it found to have failed.
	Sealed []string
}

func (r *run) report() *Result {
	res := r.result // a copy, so that the machines can be collected
	component, stretch := r.net.shape()
	res.Stretch, res.Bounds = stretch, boundsFor(&r.cfg, stretch)
	res.Nodes = make([]Node, len(r.machines))
	for i, m := range r.machines {
		res.Nodes[i] = r.reportNode(i, component[i])
		res.Rounds = max(res.Rounds, m.Round())
	}
	for i, l := range r.net.links {
		if l.failed {
			res.Failed = append(res.Failed, r.cfg.Links[i])
		}
		if l.lastUsed > 0 {
			res.UsedLinks++
		}
	}
	r.judge(&res)
	return &res
}

func (r *run) reportNode(i, component int) Node {
	m := r.machines[i]
	node := Node{Name: r.cfg.Nodes[i].Name, Component: component}
	node.Decision, _ = m.Decision()
	if m.Halted() {
		node.HaltedRound = m.Round()
	}
	for port, e := range r.net.ports[i] {
		if m.Sealed(port) {
			node.Sealed = append(node.Sealed, r.cfg.Nodes[e.peer].Name)
		}
	}
	return node
}
