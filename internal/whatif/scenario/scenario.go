// Package scenario reads, makes and saves executions: a network, each node's
// input, and the frames that are lost.
package scenario

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// MaxRound is the latest round that a scenario may name, and its greatest bound.
const MaxRound = 1_000_000

// A Scenario is one execution. It refers to nodes by their index in Graph.
type Scenario struct {
	About  string
	Graph  *topology.Graph
	Inputs []Value // by node
	Drops  []Drop
	Cuts   []Cut
	Expect map[int]Value // the decisions of some or all nodes under gap, fast, sm and lm

	Algorithm agreement.Algorithm
	Bound     int // 0 for the number of nodes less one
	Collect   bool
}

// A Drop loses one frame.
type Drop struct{ Round, From, To int }

// A Cut loses every frame of a link, both ways, from a round on.
type Cut struct {
	Round   int
	Between [2]int
}

// A Value is a whole number, which is a rank, or text, whose rank is 0.
type Value struct {
	Rank   int64
	Text   string
	IsText bool
}

// Number returns the value that is a rank.
func Number(rank int64) Value { return Value{Rank: rank} }

// Text returns the value that is text.
func Text(text string) Value { return Value{Text: text, IsText: true} }

// String returns the number, or the text in quotes.
func (v Value) String() string {
	if v.IsText {
		return strconv.Quote(v.Text)
	}
	return strconv.FormatInt(v.Rank, 10)
}

// MarshalJSON writes a number or a string.
func (v Value) MarshalJSON() ([]byte, error) { return []byte(v.json()), nil }

// New returns the scenario on g that loses nothing, and in which each node's
// input is its position, from 1.
func New(g *topology.Graph) *Scenario {
	s := &Scenario{Graph: g, Inputs: make([]Value, len(g.Nodes))}
	for i := range s.Inputs {
		s.Inputs[i] = Number(int64(i + 1))
	}
	return s
}

// FailAtRandom cuts a share, from 0 to 1, of the links, each from a round in
// 1..lastRound. It chooses among the links that have no cut yet. A lastRound of
// 0 stands for half the diameter: until then, no node has heard from all others.
func (s *Scenario) FailAtRandom(share float64, lastRound int, rng *rand.Rand) {
	if lastRound == 0 {
		_, diameter := s.Graph.Distances()
		lastRound = (diameter + 1) / 2
	}
	cut := make(map[[2]int]bool, len(s.Cuts))
	for _, c := range s.Cuts {
		cut[topology.Ends(c.Between[0], c.Between[1])] = true
	}
	links := slices.DeleteFunc(slices.Clone(s.Graph.Links), func(link [2]int) bool {
		return cut[topology.Ends(link[0], link[1])]
	})
	count := min(int(math.Round(share*float64(len(s.Graph.Links)))), len(links))
	for _, i := range rng.Perm(len(links))[:count] {
		s.Cuts = append(s.Cuts, Cut{Round: 1 + rng.IntN(lastRound), Between: links[i]})
	}
	slices.SortStableFunc(s.Cuts, func(a, b Cut) int { return a.Round - b.Round })
}
