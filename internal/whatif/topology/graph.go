// Package topology makes the networks that simulations run on. It reads them
// from GraphML and from lists of links, and generates the usual families.
package topology

import (
	"cmp"
	"fmt"

	"github.com/agreed/agreed/internal/base/limits"
)

// The limits of a network, and of a file that describes one.
const (
	MaxNodes    = limits.Nodes
	MaxLinks    = 100_000
	MaxFileSize = 16 << 20
	MaxNesting  = 32
)

// A Graph is a network. Its links have no direction, join two different
// nodes, and do not repeat.
type Graph struct {
	Nodes []Node
	Links [][2]int // indices into Nodes
}

// A Node is a named place in a network.
type Node struct {
	Name  string
	Label string // for people: optional, and not unique
	At    *Point // nil if unknown
}

// Caption returns the label, or the name of a node without one.
func (n Node) Caption() string { return cmp.Or(n.Label, n.Name) }

// A Point is a position in a drawing, in any unit. Y grows downward.
type Point struct{ X, Y float64 }

// Names returns the nodes' names, in order.
func (g *Graph) Names() []string {
	names := make([]string, len(g.Nodes))
	for i, node := range g.Nodes {
		names[i] = node.Name
	}
	return names
}

// Neighbors returns the far ends of each node's links.
func (g *Graph) Neighbors() [][]int {
	neighbors := make([][]int, len(g.Nodes))
	for _, link := range g.Links {
		a, b := link[0], link[1]
		neighbors[a] = append(neighbors[a], b)
		neighbors[b] = append(neighbors[b], a)
	}
	return neighbors
}

// Distances returns the number of links between every two nodes, which is 0
// where there is no path, and the greatest of those numbers.
func (g *Graph) Distances() (hops [][]uint16, farthest int) {
	n, neighbors := len(g.Nodes), g.Neighbors()
	hops = make([][]uint16, n)
	queue := make([]int, 0, n)
	for source := range hops {
		row := make([]uint16, n)
		queue = append(queue[:0], source)
		for i := 0; i < len(queue) && len(queue) < n; i++ {
			for _, peer := range neighbors[queue[i]] {
				if row[peer] == 0 && peer != source {
					row[peer] = row[queue[i]] + 1
					queue = append(queue, peer)
				}
			}
		}
		hops[source], farthest = row, max(farthest, int(row[queue[len(queue)-1]]))
	}
	return hops, farthest
}

// Ends returns a link's ends with the lesser first: one key for both directions.
func Ends(a, b int) [2]int { return [2]int{min(a, b), max(a, b)} }

// A Builder gathers a graph from a file, and holds it to the limits.
// The zero value is empty and ready.
type Builder struct {
	graph  Graph
	index  map[string]int
	linked map[[2]int]bool
}

// AddNode adds a node whose name is new, and returns its index.
func (b *Builder) AddNode(name string) (int, error) {
	if err := limits.CheckName(name); err != nil {
		return 0, fmt.Errorf("a node's %w", err)
	}
	if _, taken := b.index[name]; taken {
		return 0, fmt.Errorf("node %q appears twice", name)
	}
	if len(b.graph.Nodes) == MaxNodes {
		return 0, errTooManyNodes
	}
	if b.index == nil {
		b.index = make(map[string]int)
	}
	b.index[name] = len(b.graph.Nodes)
	b.graph.Nodes = append(b.graph.Nodes, Node{Name: name})
	return b.index[name], nil
}

// Index finds a node by name.
func (b *Builder) Index(name string) (int, bool) {
	i, ok := b.index[name]
	return i, ok
}

// AddLink joins two nodes. It passes over a self-loop and a repeated link.
func (b *Builder) AddLink(from, to int) error {
	if from == to || b.Linked(from, to) {
		return nil
	}
	if len(b.graph.Links) == MaxLinks {
		return errTooManyLinks
	}
	if b.linked == nil {
		b.linked = make(map[[2]int]bool)
	}
	b.linked[Ends(from, to)] = true
	b.graph.Links = append(b.graph.Links, [2]int{from, to})
	return nil
}

// Linked reports whether a link joins two nodes.
func (b *Builder) Linked(from, to int) bool { return b.linked[Ends(from, to)] }

// Graph returns the graph that is being built.
func (b *Builder) Graph() *Graph { return &b.graph }

var (
	errTooManyNodes = fmt.Errorf("the network is past the limit of %d nodes", MaxNodes)
	errTooManyLinks = fmt.Errorf("the network is past the limit of %d links", MaxLinks)

	// ErrTooDeep refuses a file whose structure is nested past MaxNesting.
	ErrTooDeep = fmt.Errorf("nesting is past the limit of %d levels", MaxNesting)
)
