package sim

import (
	"fmt"
	"slices"

	"github.com/agreed/agreed/agreement"
)

// A Promise is something that every run must show.
type Promise string

const (
	// Termination is that every node decides and halts.
	Termination Promise = "termination"
	// Validity is that a decision holds only nodes' inputs, and their greatest wins.
	Validity Promise = "validity"
	// Agreement is that the nodes of a final component decide the same.
	Agreement Promise = "agreement"
	// Coverage is that a decision takes in every input of its node's final
	// component: it is no less than any, and with Collect it holds them all.
	Coverage Promise = "coverage"
	// RoundBound is that nodes decide and halt within their [Bounds].
	RoundBound Promise = "round bound"
	// LinkBound is that no round uses more links than the [Bounds] allow.
	LinkBound Promise = "link bound"
)

// A Violation is a broken promise.
type Violation struct {
	Promise Promise
	Detail  string
}

// String returns the promise and how it was broken.
func (v Violation) String() string { return string(v.Promise) + ": " + v.Detail }

// breach records a violation, unless that promise is broken already.
func (res *Result) breach(p Promise, format string, args ...any) {
	if !slices.ContainsFunc(res.Violations, func(v Violation) bool { return v.Promise == p }) {
		res.Violations = append(res.Violations, Violation{p, fmt.Sprintf(format, args...)})
	}
}

func (r *run) judge(res *Result) {
	res.Agreed = true
	members := make([][]int, len(res.Nodes)) // by component
	for i, node := range res.Nodes {
		members[node.Component] = append(members[node.Component], i)
	}
	for i := range res.Nodes {
		node := &res.Nodes[i]
		res.judgeRounds(node)
		if node.Decision.Round == 0 {
			res.Agreed = false
			continue
		}
		r.judgeValidity(res, node)
		r.judgeAgreement(res, node, members[node.Component])
	}
	if res.PeakLinks > res.Bounds.Links {
		res.breach(LinkBound, "%d links were in use at once; the bound is %d", res.PeakLinks, res.Bounds.Links)
	}
}

func (res *Result) judgeRounds(node *Node) {
	switch decided, b := node.Decision.Round, res.Bounds; {
	case decided == 0:
		res.breach(Termination, "%q had not decided by round %d", node.Name, res.Rounds)
	case node.HaltedRound == 0:
		res.breach(Termination, "%q had not halted by round %d", node.Name, res.Rounds)
	case decided > b.DecideRound:
		res.breach(RoundBound, "%q decided in round %d; the bound is %d", node.Name, decided, b.DecideRound)
	case node.HaltedRound > b.HaltRound:
		res.breach(RoundBound, "%q halted in round %d; the bound is %d", node.Name, node.HaltedRound, b.HaltRound)
	}
}

func (r *run) judgeValidity(res *Result, node *Node) {
	d := &node.Decision
	if !r.proposed(d.Input) {
		res.breach(Validity, "%q decided on a value that %q did not propose", node.Name, d.Name)
	}
	for i, in := range d.Inputs {
		switch {
		case !r.proposed(in):
			res.breach(Validity, "%q collected a value that %q did not propose", node.Name, in.Name)
		case i > 0 && in.Name <= d.Inputs[i-1].Name:
			res.breach(Validity, "%q lists the input of %q twice or out of order", node.Name, in.Name)
		case in.Compare(d.Input) > 0:
			res.breach(Validity, "%q chose the input of %q over the greater one of %q", node.Name, d.Name, in.Name)
		}
	}
}

func (r *run) proposed(in agreement.Input) bool {
	i, ok := r.net.index[in.Name]
	return ok && in.Compare(r.cfg.Nodes[i]) == 0
}

// judgeAgreement compares a node with the first of its component. If they all
// match that one and it covers each of them, they all cover each other.
func (r *run) judgeAgreement(res *Result, node *Node, members []int) {
	first := &res.Nodes[members[0]]
	if first.Decision.Round == 0 {
		return
	}
	promised := r.cfg.Algorithm != agreement.Fast || res.Stretch <= r.cfg.Bound
	if difference := differ(first, node); difference != "" {
		res.Agreed = false
		if promised {
			res.breach(Agreement, "%q and %q are still connected, but %s", first.Name, node.Name, difference)
		}
		return
	}
	own, d := r.cfg.Nodes[r.net.index[node.Name]], &first.Decision
	if promised && (own.Compare(d.Input) > 0 || r.cfg.Collect && !holds(d, own.Name)) {
		res.breach(Coverage, "the decision of %q leaves out the input of %q, in its own component", first.Name, node.Name)
	}
}

// differ says how two nodes' decisions differ, if they do.
func differ(a, b *Node) string {
	if a.Decision.Compare(b.Decision.Input) != 0 {
		return fmt.Sprintf("decided on the inputs of %q and %q", a.Decision.Name, b.Decision.Name)
	}
	sameName := func(x, y agreement.Input) bool { return x.Name == y.Name }
	if slices.EqualFunc(a.Decision.Inputs, b.Decision.Inputs, sameName) {
		return ""
	}
	for _, pair := range [][2]*Node{{a, b}, {b, a}} {
		for _, in := range pair[0].Decision.Inputs {
			if !holds(&pair[1].Decision, in.Name) {
				return fmt.Sprintf("only %q has the input of %q", pair[0].Name, in.Name)
			}
		}
	}
	return "list their inputs differently"
}

func holds(d *agreement.Decision, name string) bool {
	return slices.ContainsFunc(d.Inputs, func(in agreement.Input) bool { return in.Name == name })
}
