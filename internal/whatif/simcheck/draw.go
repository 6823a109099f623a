package simcheck

import (
	"math/rand/v2"
	"slices"

	"github.com/agreed/agreed/internal/whatif/scenario"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// drawnNodes is the most nodes in a drawn execution.
const drawnNodes = 12

// Draw returns the execution of that number under a seed: a random graph if
// the number is even, and a detour if it is odd.
func Draw(seed uint64, number int) *scenario.Scenario {
	rng := rand.New(rand.NewPCG(seed, uint64(number)))
	draw := randomGraph
	if number%2 == 1 {
		draw = detour
	}
	s := draw(rng)
	links := s.Graph.Links // their order is that of the ports
	rng.Shuffle(len(links), func(i, j int) { links[i], links[j] = links[j], links[i] })
	rng.Shuffle(len(s.Inputs), func(i, j int) { s.Inputs[i], s.Inputs[j] = s.Inputs[j], s.Inputs[i] })
	return s
}

// randomGraph fails any share of a connected graph's links. Most fail early,
// but some late enough to meet the slower algorithms' last rounds.
func randomGraph(rng *rand.Rand) *scenario.Scenario {
	n := 2 + rng.IntN(drawnNodes-1)
	spare := rng.IntN(1 + rng.IntN(1+(n-1)*(n-2)/2))
	s := scenario.New(topology.Random(n, n-1+spare, rng))
	share, lastRound := rng.Float64(), 1+rng.IntN(1+rng.IntN(6*n))
	for _, link := range s.Graph.Links {
		if rng.Float64() < share {
			fail(s, link, 1+rng.IntN(lastRound), rng)
		}
	}
	return s
}

// detour draws a path that never fails, with shortcuts near one end that fail
// in the first n rounds. The nodes there soon think they have heard everyone,
// while the far end's input is still on its way.
func detour(rng *rand.Rand) *scenario.Scenario {
	n := 5 + rng.IntN(drawnNodes-4)
	g := &topology.Graph{Nodes: topology.Path(n).Nodes}
	s, path := scenario.New(g), rng.Perm(n)
	for i := 1; i < n; i++ {
		g.Links = append(g.Links, topology.Ends(path[i-1], path[i]))
	}
	near := 3 + rng.IntN(n-3)
	for range 1 + rng.IntN(2*near) {
		link := topology.Ends(path[rng.IntN(near)], path[rng.IntN(near)])
		if link[0] != link[1] && !slices.Contains(g.Links, link) {
			g.Links = append(g.Links, link)
			fail(s, link, 1+rng.IntN(n), rng)
		}
	}
	return s
}

// fail breaks a link in a round: usually by one lost frame, which its ends
// learn of at different times, but also by two, or for good.
func fail(s *scenario.Scenario, link [2]int, round int, rng *rand.Rand) {
	drop := func(round int) {
		from := rng.IntN(2)
		s.Drops = append(s.Drops, scenario.Drop{Round: round, From: link[from], To: link[1-from]})
	}
	switch rng.IntN(6) {
	case 0:
		s.Cuts = append(s.Cuts, scenario.Cut{Round: round, Between: link})
	case 1:
		drop(round)
		drop(round + rng.IntN(3))
	default:
		drop(round)
	}
}
