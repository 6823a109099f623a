package results

import (
	"math"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
)

// A claim is what the paper says of an algorithm, and what is promised here.
type claim struct {
	text string
	// paperRounds works out the paper's figure. It is nil where the promise is
	// that figure, or where the paper has none.
	paperRounds func(sample) int
	frame       order
}

// An order is the growth of a frame's size, in bits.
type order struct {
	name   string
	factor func(sample) int // of log n
}

var (
	short  = order{"log n", func(sample) int { return 1 }}
	linear = order{"n log n", func(s sample) int { return s.n }}
	long   = order{"m log n", func(s sample) int { return s.m }}
)

var claims = map[agreement.Algorithm]claim{
	agreement.Gap: {
		text:  "Not in the paper. Promised: λ+2 rounds, frames of O(n log n) bits.",
		frame: linear,
	},
	agreement.Fast: {
		text:  "The paper, and the promise: Λ rounds, frames of O(log n) bits. Λ is n−1 where links fail, and λ where none does.",
		frame: short,
	},
	agreement.SM: {
		text: "The paper: n+1 rounds, frames of O(log n) bits. Promised: 2n rounds, because " +
			"[the paper's rule stops too soon](algorithms.md#where-these-differ-from-the-paper).",
		paperRounds: func(s sample) int { return s.n + 1 },
		frame:       short,
	},
	agreement.LM: {
		text:  "The paper, and the promise: (λ+2)³ rounds, frames of O(n log n) bits.",
		frame: linear,
	},
	agreement.ES: {
		text:  "The paper, and the promise: λ+2 rounds, frames of O(m log n) bits.",
		frame: long,
	},
	agreement.OL: {
		text:  "The paper: O(nm) rounds, frames of O(m log n) bits, under 2n links at a time. Promised: the same, with 2nm+2 rounds.",
		frame: long,
	},
}

// ratio is the largest frame's bits over the order's value. It stays bounded
// if the claim holds.
func (o order) ratio(s sample, res *sim.Result) float64 {
	return 8 * float64(res.MaxFrameBytes) / (float64(o.factor(s)) * math.Log2(float64(s.n)))
}

func lastDecision(res *sim.Result) (round int) {
	for _, node := range res.Nodes {
		round = max(round, node.Decision.Round)
	}
	return round
}
