package topology

// The families on which the paper proves its three lower bounds.

// FatRing returns the paper's G(x, D), on which agreement takes D rounds: a
// cycle of 2D nodes, one of which is copied until there are n. It needs
// D ≥ 2 and n ≥ 2D, and its diameter is D.
func FatRing(n, diameter int) *Graph {
	g := numbered(n)
	cycle := 2 * diameter
	for i := range cycle {
		g.link(i, (i+1)%cycle)
	}
	for twin := cycle; twin < n; twin++ { // copies of node 0
		g.link(cycle-1, twin)
		g.link(twin, 1)
	}
	return g
}

// Twins returns the paper's G(n, m), on which nodes that do not know their
// neighbours' names use Θ(m) links: two equal regular halves of ⌈n/2⌉ nodes,
// with a link from each node to its twin in the other half. The degree within
// a half is ⌈m/n⌉, raised to an even number, or less if that fills the half.
// The first half has the lower indices.
func Twins(n, m int) *Graph {
	half := (n + 1) / 2
	g := numbered(2 * half)
	reach := twinsReach(n, m)
	for i := range half {
		for step := 1; step <= reach; step++ {
			if 2*step == half && i >= step {
				continue // the opposite node has made this link
			}
			g.link(i, (i+step)%half)
			g.link(half+i, half+(i+step)%half)
		}
		g.link(i, half+i)
	}
	placeOnCircle(g.Nodes[:half], 0)
	placeOnCircle(g.Nodes[half:], 3)
	return g
}

// twinsReach is how many nodes ahead, around its half, each node is linked to.
func twinsReach(n, m int) int {
	half, degree := (n+1)/2, (m+n-1)/n
	return min((degree+1)/2, half/2)
}

// Halves returns the graph on which O(n) links at a time cost Ω(n) rounds: two
// halves of diameter stretch/2 − 1, and every link between them. Once all but
// one of those links have failed, its stretch is below the given one. Both
// numbers are even, and 4 ≤ stretch ≤ n. The first half has the lower indices.
func Halves(n, stretch int) *Graph {
	g := numbered(n)
	half := n / 2
	for _, link := range withDiameter(half, stretch/2-1).Links {
		g.link(link[0], link[1])
		g.link(half+link[0], half+link[1])
	}
	for a := range half {
		for b := half; b < n; b++ {
			g.link(a, b)
		}
	}
	placeOnCircle(g.Nodes[:half], 0)
	placeOnCircle(g.Nodes[half:], 3)
	return g
}

// withDiameter returns a graph of n > diameter nodes: a path of that length,
// with the spare nodes hung on its second node.
func withDiameter(n, diameter int) *Graph {
	if diameter == 1 {
		return Complete(n)
	}
	g := numbered(n)
	for i := 1; i < n; i++ {
		if i <= diameter {
			g.link(i-1, i)
		} else {
			g.link(1, i)
		}
	}
	return g
}
