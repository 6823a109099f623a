package state_test

import (
	"testing"

	"github.com/agreed/agreed/internal/protocol/state"
)

// first returns a writer's first write, of a key that is new.
func first(writer uint64, value string) *state.Entry {
	e := &state.Entry{Key: "k", Write: state.Write{Value: value, Proposer: "a", ID: writer + 1, Weight: 1}}
	e.Begin(writer, 0)
	return e
}

// after returns a writer's first write, which replaces parent.
func after(parent *state.Entry, writer uint64, value string) *state.Entry {
	e := first(writer, value)
	e.Key = parent.Key
	e.Follow(writer, parent)
	return e
}

// releasedLine returns a key that a released node has written so many times. The
// id of each write is 100 and its generation.
func releasedLine(key string, generation uint64) *state.Entry {
	e := &state.Entry{Key: key, Write: state.Write{Proposer: "a", Generation: 1, ID: 101}}
	for e.Generation < generation {
		e = after(e, e.ID, "").Released()
	}
	return e
}

func TestAnEntryRemembersEightAncestors(t *testing.T) {
	last := releasedLine("k", 10)
	for generation := range uint64(12) {
		want := generation >= 2 && generation <= 10
		id, known := last.IDAt(generation)
		at, named := last.GenerationOf(100 + generation)
		if known != want || named != want || last.HasSeen(100+generation) != want || want && (id != 100+generation || at != generation) {
			t.Errorf("generation %d has id %d (%v), whose generation is %d (%v)", generation, id, known, at, named)
		}
	}
	if !last.MayHaveSeen(1) || last.MayHaveSeen(2) {
		t.Error("the horizon is not just below the oldest ancestor")
	}
}

func TestAWriteReplacesItsRivalsThoughItPrunesTheirGeneration(t *testing.T) {
	all := first(1000, "v")
	for i := range uint64(100) { // the lowest writers, which are pruned first, stand
		e := first(2000+1000*i, "v")
		e.Rank = -int64(i)
		all, _ = state.Join(all, e)
	}
	if joined, _ := state.Join(all, after(all, 500, "w")); joined.Value != "w" || len(joined.Others) > 0 {
		t.Errorf("%q stands, with %d rivals", joined.Value, len(joined.Others))
	}
}
