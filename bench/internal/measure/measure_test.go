package measure

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/agreed/agreed/bench/internal/system"
)

func TestSystemsTakeTurnsAndTheMedianCounts(t *testing.T) {
	turns := ""
	figures := []float64{30, 1, 2, 900, 20, 3}
	m := Measure{Name: Writes, systems: []string{"a", "b"}, take: func(_ context.Context, _ Settings, name string) (Row, error) {
		turns += name
		turn := len(turns) - 1
		return Row{P50us: figures[turn], MinorityMs: float64(turn), Seals: 1}, nil
	}}
	rows, err := m.Run(t.Context(), Settings{Systems: []string{"a", "b", "c"}, Passes: 3, Progress: func(string) {}})
	want := []Row{{System: "a", P50us: 30, Seals: 3}, {System: "b", P50us: 2, MinorityMs: 2, Seals: 3}}
	if err != nil || turns != "abbaab" || !slices.Equal(rows, want) {
		t.Errorf("turns %s gave %+v (error %v), want %+v", turns, rows, err, want)
	}
}

func TestOneSystemsFailureDoesNotLoseTheOthersFigures(t *testing.T) {
	m := Measure{Name: Writes, systems: []string{"a", "b"}, take: func(_ context.Context, _ Settings, name string) (Row, error) {
		return Row{}, map[string]error{"a": context.DeadlineExceeded}[name]
	}}
	rows, err := m.Run(t.Context(), Settings{Systems: m.systems, Passes: 2, Progress: func(string) {}})
	if !slices.Equal(rows, []Row{{System: "b"}}) || !strings.HasPrefix(fmt.Sprint(err), "writes of a on") {
		t.Errorf("got %+v and error %v", rows, err)
	}
}

func TestTargetsAreJudgedOnPlainRowsOfFiveNodes(t *testing.T) {
	var got []string
	for _, target := range Targets([]Row{
		{System: system.AgreedUDP, Nodes: 9, P50us: 1},
		{System: system.AgreedUDP, Nodes: 5, P50us: 1, Disk: true},
		{System: system.AgreedUDP, Nodes: 5, P50us: 150, PerSecond: 290},
		{System: system.AgreedNATS, Nodes: 5, P50us: 1}, // with no JetStream to set it against
		{System: system.Raft, Nodes: 5, P50us: 100, PerSecond: 100},
		{System: system.AgreedUDP, Nodes: 5, Measure: Recovery, MajorityMs: 1},
		{System: system.Raft, Nodes: 5, Measure: Recovery, MajorityMs: 2000},
		{System: system.AgreedUDP, Nodes: 5, Measure: Get, GetNs: 200},
	}) {
		got = append(got, fmt.Sprint(target.Got, target.Met()))
	}
	if want := "1.5 true, 2.9 false, +Inf false, 0.2 true"; strings.Join(got, ", ") != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestKeysAreFreshAndOfOneLength(t *testing.T) {
	seen := make(map[string]bool)
	for number := range uint64(10_000) {
		k := key(number)
		if len(k) != keyBytes || seen[k] {
			t.Fatalf("key %d is %q", number, k)
		}
		seen[k] = true
	}
}
