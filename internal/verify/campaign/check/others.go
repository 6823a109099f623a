package check

import (
	"fmt"
	"slices"
	"time"
)

// A Span is a part of an episode, on the clock of its calls.
type Span struct{ From, To time.Duration }

// GoOn checks that each of the nodes began a write within the span, and
// acknowledged it within the span.
func GoOn(history []Call, nodes []string, s Span) error {
	var faults []error
	for _, node := range nodes {
		if !slices.ContainsFunc(history, func(c Call) bool {
			return c.Node == node && c.Op != Get && c.Outcome == Done && c.Start >= s.From && c.End <= s.To
		}) {
			faults = append(faults, fmt.Errorf("%s acknowledged no write from %v to %v, though it was healthy", node, s.From, s.To))
		}
	}
	return first(faults)
}
