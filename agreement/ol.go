package agreement

import (
	"cmp"
	"slices"
	"strings"
)

// ol maps the network as es does, but over a spanning forest that it grows as
// it goes. Links are ordered by their ends' names. Whenever a node knows the
// whole group that working links join it to, it finds the least link that
// leaves the group and, if that link is its own, puts it to use. The least
// healthy link out of any set is in the minimum spanning forest, so at most
// n-1 healthy links are ever in use.
//
// It decides when it holds the list of every node that it can reach over all
// links not known to have failed, which is safe for the same reason as es. A
// node that loses a link may yet turn to this one, so it halts only once it
// knows that all of those nodes have decided.
type ol struct {
	atlas
	ports []port  // the machine's
	tries []trial // by port
}

// A trial follows a link that this node has put to use, until it is answered.
type trial struct {
	waited bool // an answer takes a round to come back, and that round is over
	// The node had decided when the trial began, so the neighbor may have
	// halted, and silence is no evidence against the link.
	excused bool
}

func newOL(cfg *Config, ports []port) *ol {
	o := &ol{atlas: newAtlas(cfg), ports: ports, tries: make([]trial, cfg.Ports)}
	neighbors := make([]int, cfg.Ports)
	for port, name := range cfg.Neighbors {
		neighbors[port], _ = o.names.add(name)
		ports[port].state = idle
	}
	o.places = extend(o.places, len(o.names.keys))
	o.addList(self, neighbors)
	o.grow()
	return o
}

// behind returns the number of the node behind port, as newOL gave them out.
func behind(port int) int { return port + 1 }

// take refuses a link's second frame if the first was lost, since it builds on
// that one. Only a first frame begins with its sender's name. The link has
// failed in any case, so it is as if it had lost both.
func (o *ol) take(port int, f *Frame) bool {
	first := !o.heard(port)
	if first && (len(f.Names) == 0 || f.Names[self] != o.names.keys[behind(port)]) {
		return false
	}
	if !o.atlas.take(port, f) {
		return false
	}
	if first {
		o.ports[port].state = open
		o.addLink(&o.delivered, self, behind(port))
	}
	return true
}

func (o *ol) missed(port int) portState {
	try := &o.tries[port]
	switch {
	case o.ports[port].state == idle:
		return idle
	case !o.heard(port) && !try.waited:
		try.waited = true
		return open
	}
	o.addLink(&o.failed, self, behind(port))
	if try.excused && !o.heard(port) {
		return gone
	}
	return sealed
}

func (o *ol) end(int) verdict {
	if !o.changed {
		return carryOn
	}
	o.changed = false
	for port, e := range o.places[self].exits {
		if e.failed && o.ports[port].listens() { // the other end has sealed it
			o.ports[port].state = sealed
		}
	}
	next := carryOn
	if o.survey(anyLink) {
		o.addDecided(self)
		if !slices.ContainsFunc(o.reached, func(node int) bool { return !o.places[node].decided }) {
			return finish
		}
		next = decide
	}
	o.grow()
	return next
}

// grow puts the least link out of this node's group to use, if it is its own.
func (o *ol) grow() {
	if !o.survey(deliveredLinks) {
		return
	}
	least, found := Link{}, false
	for _, from := range o.reached {
		for _, e := range o.places[from].exits {
			if e.failed || o.places[e.to].reached {
				continue
			}
			if l := (Link{from, int(e.to)}); !found || o.compare(l, least) < 0 {
				least, found = l, true
			}
		}
	}
	if port := least.B - behind(0); found && least.A == self && o.ports[port].state == idle {
		o.ports[port].state = open
		o.tries[port].excused = o.places[self].decided
	}
}

// compare orders links by the sorted pair of their ends' names.
func (o *ol) compare(x, y Link) int {
	names := o.names.keys
	xa, xb, ya, yb := names[x.A], names[x.B], names[y.A], names[y.B]
	return cmp.Or(strings.Compare(min(xa, xb), min(ya, yb)), strings.Compare(max(xa, xb), max(ya, yb)))
}
