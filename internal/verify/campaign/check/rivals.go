package check

import (
	"maps"
	"slices"
)

// KeptThroughSplits is Kept for a history in which groups parted and met.
//
// A Replace names only the winner that it went over, but it replaces that winner's
// rivals too. A node that held such a rival may hear of the Replace first, and then
// reports nothing: its write was merely overwritten. So a write is also accounted
// for if a Replace that is accounted for may have come after it, and went over a
// write that it had not seen.
func KeptThroughSplits(history []Call, final map[string]string, displaced []string) error {
	l := lineage{}
	replaces := map[string][]Call{} // by key
	for _, c := range history {
		if c.Op == Replace { // even one that was declined here may have won on another side
			l[c.Value], replaces[c.Key] = c.Over, append(replaces[c.Key], c)
		}
	}
	accounted := map[string]bool{}
	for _, value := range displaced {
		l.mark(value, accounted)
	}
	for _, value := range final {
		l.mark(value, accounted)
	}
	for before := -1; before != len(accounted); {
		before = len(accounted)
		for _, w := range slices.Backward(history) {
			if w.Value == "" || !w.mayHaveWritten() || accounted[w.Value] {
				continue
			}
			seen := map[string]bool{}
			l.mark(w.Value, seen)
			if slices.ContainsFunc(replaces[w.Key], func(r Call) bool {
				return accounted[r.Value] && !seen[r.Over] && (r.Outcome == Unknown || r.End >= w.Start)
			}) {
				l.mark(w.Value, accounted)
			}
		}
	}
	return Kept(history, final, slices.Collect(maps.Keys(accounted)))
}

// A lineage has, for each value, the one that it was written over.
type lineage map[string]string

// mark adds a value and its ancestors to a set.
func (l lineage) mark(value string, set map[string]bool) {
	for ; value != "" && !set[value]; value = l[value] {
		set[value] = true
	}
}
