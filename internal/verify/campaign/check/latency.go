package check

import (
	"fmt"
	"slices"
	"time"
)

// Latencies are how long calls took. They are reported, and never judged.
type Latencies []time.Duration

// During returns the latencies of the calls that were in progress at any time in
// one of the spans, however they ended. Reads are apart, as they need no run.
func During(history []Call, spans []Span) (reads, writes Latencies) {
	for _, c := range history {
		switch {
		case !slices.ContainsFunc(spans, func(s Span) bool { return c.Start <= s.To && c.End >= s.From }):
		case c.Op == Get:
			reads = append(reads, c.End-c.Start)
		default:
			writes = append(writes, c.End-c.Start)
		}
	}
	return reads, writes
}

func (l Latencies) String() string {
	if len(l) == 0 {
		return "none"
	}
	sorted := slices.Sorted(slices.Values(l))
	// By nearest rank: the least that so many percent do not exceed.
	at := func(percent int) time.Duration {
		return sorted[(len(l)*percent+99)/100-1].Round(100 * time.Microsecond)
	}
	return fmt.Sprintf("%d, median %v, p99 %v, longest %v", len(l), at(50), at(99), at(100))
}
