package sim_test

import (
	"math/rand/v2"
	"testing"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/whatif/scenario"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// largestFrame is measured on a random graph, a fifth of whose links fail.
func largestFrame(t *testing.T, a agreement.Algorithm, n, m int) int {
	t.Helper()
	rng := rand.New(rand.NewPCG(uint64(n), uint64(m)))
	s := scenario.New(topology.Random(n, m, rng))
	s.FailAtRandom(0.2, 3, rng)
	s.Algorithm = a
	return mustRun(t, s.Config()).MaxFrameBytes
}

// From 8 nodes to 256, a name grows by two digits and a rank by two bytes.
// A frame of fast holds one of each, and one of sm holds a second name.
func TestShortFramesGrowOnlyByTheSizeOfANumber(t *testing.T) {
	for a, growth := range map[agreement.Algorithm]int{agreement.Fast: 4, agreement.SM: 6} {
		if small, large := largestFrame(t, a, 8, 16), largestFrame(t, a, 256, 512); small == 0 || large > small+growth {
			t.Errorf("%v: %d bytes on 8 nodes, %d on 256", a, small, large)
		}
	}
}

// A frame of gap mentions a node at most once: in three bytes as a new name
// here, or in one as a stalled stamp. The rest is one input and the framing.
func TestGapFramesHaveACeilingThatLinksDoNotRaise(t *testing.T) {
	const n, ceiling = 48, 3*48 + 20
	for _, m := range []int{n, 2 * n, 4 * n, 8 * n, 16 * n, n * (n - 1) / 2} {
		if got := largestFrame(t, agreement.Gap, n, m); got > ceiling {
			t.Errorf("%d links: %d bytes, want at most %d", m, got, ceiling)
		}
	}
	if got := largestFrame(t, agreement.ES, n, 16*n); got < 4*ceiling {
		t.Errorf("es, whose frames do grow with the links, has only %d bytes", got)
	}
}
