package topology

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
)

// The generators trust their sizes; Generate checks those that users give.

// numbered returns n nodes and no links. The names count from 1 and are
// padded to one width, so that they sort as their indices do.
func numbered(n int) *Graph {
	g := &Graph{Nodes: make([]Node, n)}
	width := len(strconv.Itoa(n))
	for i := range g.Nodes {
		g.Nodes[i].Name = fmt.Sprintf("%0*d", width, i+1)
	}
	return g
}

func (g *Graph) link(a, b int) { g.Links = append(g.Links, [2]int{a, b}) }

// placeOnCircle spreads nodes clockwise on a circle of radius 1 about (x, 0).
func placeOnCircle(nodes []Node, x float64) {
	for i := range nodes {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(nodes)))
		nodes[i].At = rounded(x+sin, -cos)
	}
}

// rounded keeps the digits that a drawing can show, so that saved files are short.
func rounded(x, y float64) *Point {
	return &Point{math.Round(x*1e5) / 1e5, math.Round(y*1e5) / 1e5}
}

// Path returns n nodes in a line.
func Path(n int) *Graph {
	g := numbered(n)
	const perRow = 16 // a long path is drawn winding to and fro
	for i := range n {
		row, column := i/perRow, i%perRow
		if row%2 == 1 {
			column = perRow - 1 - column
		}
		g.Nodes[i].At = &Point{float64(column), float64(row)}
		if i > 0 {
			g.link(i-1, i)
		}
	}
	return g
}

// Ring returns a cycle of n ≥ 3 nodes.
func Ring(n int) *Graph {
	g := Path(n)
	g.link(n-1, 0)
	placeOnCircle(g.Nodes, 0)
	return g
}

// Grid returns rows × columns nodes, each linked to those beside, above and below it.
func Grid(rows, columns int) *Graph {
	g := numbered(rows * columns)
	for i := range g.Nodes {
		g.Nodes[i].At = &Point{float64(i % columns), float64(i / columns)}
		if i%columns > 0 {
			g.link(i-1, i)
		}
		if i >= columns {
			g.link(i-columns, i)
		}
	}
	return g
}

// Complete returns a full mesh of n nodes.
func Complete(n int) *Graph {
	g := numbered(n)
	for a := range n {
		for b := a + 1; b < n; b++ {
			g.link(a, b)
		}
	}
	placeOnCircle(g.Nodes, 0)
	return g
}

// Random returns a connected graph of n nodes and m links, for
// n−1 ≤ m ≤ n(n−1)/2: a random tree, and further links drawn uniformly.
func Random(n, m int, rng *rand.Rand) *Graph {
	g := numbered(n)
	linked := make(map[[2]int]bool, m)
	join := func(a, b int) {
		if ends := Ends(a, b); a != b && !linked[ends] {
			linked[ends] = true
			g.Links = append(g.Links, ends)
		}
	}
	order := rng.Perm(n)
	for i := 1; i < n; i++ {
		join(order[i], order[rng.IntN(i)])
	}
	for len(g.Links) < min(m, n*(n-1)/2) {
		join(rng.IntN(n), rng.IntN(n))
	}
	return g
}
