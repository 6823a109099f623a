package picture

import (
	"cmp"
	"slices"
)

// A colour fills a node; its ink is legible on it.
type colour struct{ body, ink string }

// The largest groups have a strong colour each, and the rest share the pale
// ones. Red is kept for failed links.
var (
	strong = []colour{
		{"#0072b2", "#fff"}, {"#e69f00", ink}, {"#00875f", "#fff"}, {"#cc79a7", ink},
		{"#56b4e9", ink}, {"#6f42c1", "#fff"}, {"#f0e442", ink}, {"#7f4f24", "#fff"},
	}
	pale = []colour{
		{"#dcdfe3", ink}, {"#d3f0c8", ink}, {"#ffe0c2", ink}, {"#e4d7fa", ink},
		{"#c9f1ee", ink}, {"#ffd9e6", ink}, {"#faf6c8", ink}, {"#d4e4ff", ink},
	}
	undecided = colour{"#fff", failedInk}
)

// A group is the nodes that made one decision.
type group struct {
	decision string
	nodes    []int
}

// colourNodes returns the groups, largest first, and each node's colour.
func colourNodes(run Run) ([]group, []colour) {
	var groups []group
	index := make(map[int]int)
	fills := make([]colour, len(run.Nodes))
	for i, node := range run.Nodes {
		if fills[i] = undecided; node.Round == 0 {
			continue
		}
		if _, seen := index[node.Proposer]; !seen {
			index[node.Proposer] = len(groups)
			groups = append(groups, group{decision: node.Decision})
		}
		g := &groups[index[node.Proposer]]
		g.nodes = append(g.nodes, i)
	}
	slices.SortStableFunc(groups, func(a, b group) int { return cmp.Compare(len(b.nodes), len(a.nodes)) })

	neighbors := run.Graph.Neighbors()
	for rank, g := range groups {
		fill := paleUnlikeNeighbors(g, rank, neighbors, fills)
		if rank < len(strong) {
			fill = strong[rank]
		}
		for _, node := range g.nodes {
			fills[node] = fill
		}
	}
	return groups, fills
}

// paleUnlikeNeighbors takes the pale colours in turn, but skips those of the
// groups that g borders on.
func paleUnlikeNeighbors(g group, turn int, neighbors [][]int, fills []colour) colour {
	bordering := make(map[colour]bool)
	for _, node := range g.nodes {
		for _, peer := range neighbors[node] {
			bordering[fills[peer]] = true
		}
	}
	for i := range pale {
		if fill := pale[(turn+i)%len(pale)]; !bordering[fill] {
			return fill
		}
	}
	return pale[turn%len(pale)]
}
