package node

import (
	"fmt"
	"strconv"
	"time"

	"github.com/agreed/agreed/internal/protocol/state"
)

// A Policy picks a key's value among writes that did not see each other, as on two
// sides of a split. The others are kept as its [Decision.Rivals]. A write that has
// seen another always replaces it, whatever the policy.
//
// A greater rank comes before the policy. If the writes carry different policies,
// MostWritten decides. A deletion has the policy of the write that it deletes.
type Policy uint8

const (
	// MostWritten prefers the side that wrote the key more often, and then the larger.
	MostWritten = Policy(state.MostWritten)
	// Latest prefers the later write, by its node's wall clock.
	Latest = Policy(state.Latest)
	// Earliest prefers the earlier write, by its node's wall clock: the first claim stands.
	Earliest = Policy(state.Earliest)
	// LargerSide prefers the write that had more nodes behind it, and is then as MostWritten.
	LargerSide = Policy(state.LargerSide)
)

var policyNames = [...]string{MostWritten: "most-written", Latest: "latest", Earliest: "earliest", LargerSide: "larger-side"}

// String returns the policy's name, as the daemon spells it.
func (p Policy) String() string {
	if p.check() != nil {
		return "Policy(" + strconv.Itoa(int(p)) + ")"
	}
	return policyNames[p]
}

func (p Policy) check() error {
	if int(p) >= len(policyNames) {
		return fmt.Errorf("policy %d is unknown", uint8(p))
	}
	return nil
}

// A WriteOption adjusts a write. The zero value does nothing.
type WriteOption struct {
	ttl                time.Duration
	prefer             Policy
	rank               int
	hasPrefer, hasRank bool
}

// WithTTL has the write expire after ttl, unless the key is written again first.
// That may happen late, but never early. A ttl of 0 means none.
func WithTTL(ttl time.Duration) WriteOption { return WriteOption{ttl: ttl} }

// WithPrefer gives the write that policy, in place of Config.Prefer.
func WithPrefer(p Policy) WriteOption { return WriteOption{prefer: p, hasPrefer: true} }

// WithRank gives the write that rank, in place of Config.Rank.
func WithRank(rank int) WriteOption { return WriteOption{rank: rank, hasRank: true} }

// with returns o as later options change it.
func (o WriteOption) with(later []WriteOption) WriteOption {
	for _, opt := range later {
		if opt.ttl != 0 {
			o.ttl = opt.ttl
		}
		if opt.hasPrefer {
			o.prefer = opt.prefer
		}
		if opt.hasRank {
			o.rank = opt.rank
		}
	}
	return o
}

func (o WriteOption) check() error {
	if o.ttl < 0 || o.ttl > state.MaxTTL {
		return fmt.Errorf("%w: time to live is %v; it must be from 0 to %v", ErrInvalid, o.ttl, state.MaxTTL)
	}
	if err := o.prefer.check(); err != nil {
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return nil
}
