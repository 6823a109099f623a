package check

import "fmt"

// Kept checks that each acknowledged write stands at the end, was written over by
// a write that is accounted for in turn, or was reported displaced.
//
// The history must have no Put and no Delete without Over, and a deleted key must
// not be written again. Each write then names the one that it went over, so that
// the check takes no node's word for which write came after which.
func Kept(history []Call, final map[string]string, displaced []string) error {
	over := map[string]string{}
	deleted := map[string]bool{}
	tips := append([]string(nil), displaced...)
	for _, value := range final {
		tips = append(tips, value)
	}
	for _, c := range history {
		switch _, stands := final[c.Key]; {
		case !c.mayHaveWritten():
		case c.Op != Delete:
			over[c.Value] = c.Over
		case !stands:
			tips, deleted[c.Key] = append(tips, c.Over), true
		}
	}

	accounted := map[string]bool{}
	for _, value := range tips {
		for ; value != "" && !accounted[value]; value = over[value] {
			accounted[value] = true
		}
	}
	var faults []error
	for _, c := range history {
		if c.Op == Get || c.Outcome != Done {
			continue
		}
		if c.Op == Delete && !deleted[c.Key] || c.Op != Delete && !accounted[c.Value] {
			faults = append(faults, fmt.Errorf("an acknowledged write was lost with no report: %v; the key ends as %q", c, final[c.Key]))
		}
	}
	return first(faults)
}
