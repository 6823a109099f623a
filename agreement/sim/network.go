package sim

import (
	"errors"
	"fmt"

	"github.com/agreed/agreed/internal/base/limits"
)

// A network is a Config's graph, by number, with what has become of its links.
type network struct {
	index map[string]int // of each node, by name
	ports [][]end        // by node
	links []link
}

// An end is a link as one of its nodes sees it.
type end struct {
	link     int
	peer     int
	peerPort int
	drops    map[int]bool // the rounds in which what is sent from here is lost
}

type link struct {
	cutFrom  int // the round from which it loses everything, or 0
	lastUsed int // the last round in which a frame was sent on it, or 0
	failed   bool
}

func newNetwork(cfg *Config) (*network, error) {
	switch n := len(cfg.Nodes); {
	case n == 0:
		return nil, errors.New("the network has no nodes")
	case n > limits.Nodes:
		return nil, fmt.Errorf("the network has %d nodes; the limit is %d", n, limits.Nodes)
	}
	net := &network{
		index: make(map[string]int, len(cfg.Nodes)),
		ports: make([][]end, len(cfg.Nodes)),
		links: make([]link, len(cfg.Links)),
	}
	for i, node := range cfg.Nodes {
		if _, twice := net.index[node.Name]; twice {
			return nil, fmt.Errorf("two nodes are named %q", node.Name)
		}
		net.index[node.Name] = i
	}
	for i, l := range cfg.Links {
		if err := net.join(i, l); err != nil {
			return nil, fmt.Errorf("link %d, between %q and %q: %w", i+1, l.A, l.B, err)
		}
	}
	return net, net.plan(cfg)
}

func (net *network) join(i int, l Link) error {
	for _, name := range []string{l.A, l.B} {
		if _, ok := net.index[name]; !ok {
			return fmt.Errorf("node %q has no input", name)
		}
	}
	a, b := net.index[l.A], net.index[l.B]
	switch {
	case a == b:
		return errors.New("a node cannot be linked to itself")
	case net.find(l.A, l.B) != nil:
		return errors.New("they are linked already")
	}
	net.ports[a] = append(net.ports[a], end{link: i, peer: b, peerPort: len(net.ports[b])})
	net.ports[b] = append(net.ports[b], end{link: i, peer: a, peerPort: len(net.ports[a]) - 1})
	return nil
}

// plan records the drops and cuts.
func (net *network) plan(cfg *Config) error {
	for i, d := range cfg.Drops {
		e, err := net.findAt(d.Round, d.From, d.To)
		if err != nil {
			return fmt.Errorf("drop %d: %w", i+1, err)
		}
		if e.drops == nil {
			e.drops = make(map[int]bool)
		}
		e.drops[d.Round] = true
	}
	for i, c := range cfg.Cuts {
		e, err := net.findAt(c.Round, c.A, c.B)
		if err != nil {
			return fmt.Errorf("cut %d: %w", i+1, err)
		}
		if l := &net.links[e.link]; l.cutFrom == 0 || c.Round < l.cutFrom {
			l.cutFrom = c.Round
		}
	}
	return nil
}

func (net *network) findAt(round int, from, to string) (*end, error) {
	e := net.find(from, to)
	switch {
	case e == nil:
		return nil, fmt.Errorf("there is no link between %q and %q", from, to)
	case round < 1:
		return nil, fmt.Errorf("round is %d, but rounds are counted from 1", round)
	}
	return e, nil
}

func (net *network) find(from, to string) *end {
	a, okA := net.index[from]
	b, okB := net.index[to]
	if !okA || !okB {
		return nil
	}
	for i := range net.ports[a] {
		if e := &net.ports[a][i]; e.peer == b {
			return e
		}
	}
	return nil
}

// loses reports whether a drop or a cut takes the frame sent from e in round.
func (net *network) loses(e *end, round int) bool {
	cut := net.links[e.link].cutFrom
	return cut > 0 && round >= cut || e.drops[round]
}

// shape returns each node's component, and the stretch, of the network less
// the links that have failed so far.
func (net *network) shape() (component []int, stretch int) {
	n := len(net.ports)
	component = make([]int, n)
	distance, queue := make([]int, n), make([]int, 0, n)
	var diameters []int
	for from := range n {
		queue = net.walk(from, distance, queue)
		first := from
		for _, node := range queue {
			first = min(first, node)
		}
		if first == from {
			component[from] = len(diameters)
			diameters = append(diameters, 0)
		}
		c := component[first]
		component[from] = c
		diameters[c] = max(diameters[c], distance[queue[len(queue)-1]])
	}
	for _, d := range diameters {
		stretch += d + 1
	}
	return component, stretch - 1
}

// walk returns the nodes that healthy links join to from, nearest first, and
// sets their distance.
func (net *network) walk(from int, distance, queue []int) []int {
	for i := range distance {
		distance[i] = -1
	}
	distance[from] = 0
	queue = append(queue[:0], from)
	for i := 0; i < len(queue) && len(queue) < len(distance); i++ {
		for _, e := range net.ports[queue[i]] {
			if distance[e.peer] < 0 && !net.links[e.link].failed {
				distance[e.peer] = distance[queue[i]] + 1
				queue = append(queue, e.peer)
			}
		}
	}
	return queue
}
