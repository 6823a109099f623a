package simcheck

import (
	"iter"
	"math/bits"

	"github.com/agreed/agreed/internal/whatif/topology"
)

// MaxNodes is the size up to which graphs can be listed: there are 2²¹ sets of
// links on seven nodes, and 2²⁸ on eight.
const MaxNodes = 7

// connected returns the connected graphs on n nodes: one of each shape, or
// with everyNaming, each shape under every assignment of names to its nodes.
// A set of links is a mask over the links of the full mesh.
func connected(n int, everyNaming bool) []*topology.Graph {
	mesh := topology.Complete(n)
	var graphs []*topology.Graph
	seen := make([]bool, 1<<len(mesh.Links))
	for mask := range seen {
		links := pick(mesh.Links, mask)
		if seen[mask] || !spans(n, links) {
			continue
		}
		graphs = append(graphs, &topology.Graph{Nodes: mesh.Nodes, Links: links})
		if !everyNaming {
			markRenamings(seen, mesh, links)
		}
	}
	return graphs
}

func pick(links [][2]int, mask int) (picked [][2]int) {
	for i, link := range links {
		if mask&(1<<i) != 0 {
			picked = append(picked, link)
		}
	}
	return picked
}

// spans reports whether links connect all n nodes.
func spans(n int, links [][2]int) bool {
	reached := uint(1)
	for range n {
		for _, link := range links {
			if ends := uint(1<<link[0] | 1<<link[1]); reached&ends != 0 {
				reached |= ends
			}
		}
	}
	return bits.OnesCount(reached) == n
}

func markRenamings(seen []bool, mesh *topology.Graph, links [][2]int) {
	var bit [MaxNodes][MaxNodes]int
	for i, link := range mesh.Links {
		bit[link[0]][link[1]], bit[link[1]][link[0]] = 1<<i, 1<<i
	}
	for order := range permutations(len(mesh.Nodes)) {
		mask := 0
		for _, link := range links {
			mask |= bit[order[link[0]]][order[link[1]]]
		}
		seen[mask] = true
	}
}

// permutations yields each order of 0..n-1, in one slice that it reuses.
func permutations(n int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		order := make([]int, n)
		var place func(i int, used uint) bool
		place = func(i int, used uint) bool {
			if i == n {
				return yield(order)
			}
			for v := range n {
				if order[i] = v; used&(1<<v) == 0 && !place(i+1, used|1<<v) {
					return false
				}
			}
			return true
		}
		place(0, 0)
	}
}
