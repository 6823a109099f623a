package replica

import (
	"testing"
	"time"
)

func both(digest uint64) [2]uint64 { return [...]uint64{digest, digest} }

func TestThePrimaryStateIsChosenByCurrentMembers(t *testing.T) {
	const none = 0
	voter := func(digest, progress uint64) *input {
		return &input{digests: both(digest), progress: progress, flags: flagCurrent, lastRun: 5}
	}
	dropper := func(digest, progress uint64) *input {
		return &input{digests: both(digest), progress: progress, flags: flagCurrent, lastRun: 4, extras: extras{dropped: []uint64{5}}}
	}
	newcomer := func(digest, progress uint64) *input { return &input{digests: both(digest), progress: progress} }
	for name, row := range map[string]struct {
		inputs []*input
		want   uint64
	}{
		"two outvote a busy one":                       {[]*input{voter(1, 5), voter(1, 5), voter(2, 900)}, 1},
		"on a tie, progress decides":                   {[]*input{voter(1, 6), voter(2, 5)}, 1},
		"newcomers have no vote":                       {[]*input{voter(1, 5), newcomer(2, 9), newcomer(2, 9)}, 1},
		"an empty group does not outvote a holder":     {[]*input{voter(1, 5), voter(2, 0), voter(2, 0)}, 1},
		"those who dropped a run vote for its decider": {[]*input{voter(1, 6), dropper(2, 5), dropper(2, 5)}, 1},
		"with nobody current there is none":            {[]*input{newcomer(1, 5), newcomer(2, 9)}, none},
		"unless the states are equal":                  {[]*input{newcomer(1, 5), newcomer(1, 9)}, 1},
		"a released member brings the released rule":   {[]*input{voter(1, 5), voter(1, 5), {digests: both(2), progress: 9, released: true}}, 2},
	} {
		if p := decisionOf(row.inputs).primary; p.digest != row.want || (p.holders == 0) != (row.want == none) {
			t.Errorf("%s: %+v", name, p)
		}
	}
}

func TestThePrimaryStateStaysSoWhenAReleasedMemberComes(t *testing.T) {
	inputs := []*input{{digests: both(1), progress: 5, flags: flagCurrent}, {digests: both(1), progress: 5, flags: flagCurrent}, {digests: both(2), progress: 900, flags: flagCurrent}}
	inputs[0].progress = decisionOf(inputs).primary.progress
	if p := releasedPrimary(inputs); p.digest != 1 {
		t.Errorf("it changed to %+v", p)
	}
}

func TestTheLeaderIsTheSeniorOfThoseWhoCan(t *testing.T) {
	bid := func(name string, claim int, tenure time.Duration, priority int) *input {
		return &input{name: name, claim: claim, tenure: tenure, priority: priority, flags: flagJoined | flagCurrent}
	}
	for name, row := range map[string]struct {
		inputs []*input
		want   string
	}{
		"the larger claim":           {[]*input{bid("a", 2, 0, 0), bid("b", 1, time.Hour, 9)}, "a"},
		"then the longer tenure":     {[]*input{bid("a", 1, time.Minute, 0), bid("b", 1, time.Second, 9)}, "a"},
		"unless they began together": {[]*input{bid("a", 1, 900*ms, 1), bid("b", 1, 1000*ms, 0)}, "a"},
		"then the greater name":      {[]*input{bid("a", 0, 0, 0), bid("b", 0, 0, 0)}, "b"},
		"not one that is new":        {[]*input{bid("a", 0, 0, 0), {name: "b", digests: both(1), priority: 9}}, "a"},
		"nor one that is behind":     {[]*input{bid("a", 0, 0, 0), {name: "b", digests: both(1), priority: 9, flags: flagJoined}}, "a"},
		"nor in too small a group":   {[]*input{{name: "a", minMembers: 3}, {name: "a", minMembers: 3}, {name: "b", minMembers: 3}}, ""},
	} {
		if d := decisionOf(row.inputs); d.leader() != row.want {
			t.Errorf("%s: %q leads", name, d.leader())
		}
	}
}
