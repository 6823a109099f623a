package sim

import (
	"math"

	"github.com/agreed/agreed/agreement"
)

// Bounds are the most that an algorithm may take in one run.
type Bounds struct {
	// DecideRound and HaltRound are the rounds by which every node must have
	// decided and halted.
	DecideRound, HaltRound int
	// Links is the most links that may be in use in one round.
	Links int
}

func boundsFor(cfg *Config, stretch int) Bounds {
	n, m := len(cfg.Nodes), len(cfg.Links)
	b := Bounds{Links: m}
	switch cfg.Algorithm {
	case agreement.Gap, agreement.ES:
		b.HaltRound = stretch + 2
	case agreement.Fast:
		return Bounds{cfg.Bound, cfg.Bound, m}
	case agreement.SM:
		b.HaltRound = 2 * n
	case agreement.LM:
		s := int64(stretch + 2)
		b.HaltRound = fit(s * s * s)
	case agreement.OL:
		b.HaltRound = fit(2*int64(n)*int64(m) + 2)
		b.Links = min(m, 2*n-1)
	}
	b.DecideRound = b.HaltRound - 1
	return b
}

// fit keeps a bound, and twice it, within a 32-bit int.
func fit(rounds int64) int { return int(min(rounds, math.MaxInt/2)) }
