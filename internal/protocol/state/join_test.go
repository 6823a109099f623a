package state_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/base/limits"
	"github.com/agreed/agreed/internal/protocol/state"
)

func TestJoinIsCommutativeAssociativeAndIdempotent(t *testing.T) {
	forSeeds(t, func(w *world) {
		w.populate(4, 0, "k")
		w.restless = w.IntN(8) == 0
		var pool []*state.Entry
		w.run(map[bool]int{false: 40, true: 400}[w.restless], func(r *replica, key string) {
			pool = slices.AppendSeq(append(pool, r.table.Get(key)), r.table.Get(key).Expiries(state.MaxTTL))
		})
		join := func(a, b *state.Entry) *state.Entry {
			joined, dropped := state.Join(a, b)
			w.dropped += len(dropped)
			return joined
		}
		for range pool {
			a, b, c := pick(w, pool), pick(w, pool), pick(w, pool)
			switch ab := join(a, b); {
			case !alike(join(a, a), a):
				t.Fatalf("not idempotent: %+v", a)
			case !alike(ab, join(b, a)):
				t.Fatalf("not commutative:\n%+v\n%+v", a, b)
			case !alike(join(ab, c), join(a, join(b, c))) && w.dropped == 0:
				t.Fatalf("not associative:\n%+v\n%+v\n%+v", a, b, c)
			}
		}
	})
}

func TestTheStandingWritesAreThoseOfWholeHistories(t *testing.T) {
	forSeeds(t, func(w *world) {
		w.populate(2+w.IntN(4), 0, "k")
		w.run(60, w.checkModel)
		w.settle()
		w.checkModel(w.replicas[0], "k")
	})
}

func TestPruningLosesNoWriteAndWhatReturnsRanksLast(t *testing.T) {
	forSeeds(t, func(w *world) {
		w.populate(3, 0, "k")
		w.restless = true
		w.run(20, w.checkModel)
		for range 3 { // one runs far ahead, while the others and the backups grow old
			r := pick(w, w.replicas)
			for range 50 + w.IntN(40) {
				w.apply(r, w.draft(r, "k"))
			}
			w.run(20, w.checkModel)
		}
		w.settle()
		w.checkModel(w.replicas[0], "k")
	})
}

func (w *world) checkModel(r *replica, key string) {
	e, model := r.table.Get(key), r.model[key]
	if w.dropped > 0 {
		return
	}
	for id := range model.writes {
		if !model.overwritten[id] && (e.Find(id) == nil || e.Find(id).Expired() != model.expired[id]) {
			w.t.Fatalf("write %d, expired %v, is not in %+v", id, model.expired[id], e)
		}
	}
	past := false
	for s := range e.Standing() {
		old := writtenAt(s) <= e.Horizon
		if past && !old {
			w.t.Fatalf("a write below the horizon does not rank last in %+v", e)
		}
		// The horizon tells only of the copy that was overwritten, which may be the lower.
		least, torn := w.torn[s.Dot()]
		if past = old; !model.writes[s.Dot()] || model.overwritten[s.Dot()] && !old && (!torn || least > e.Horizon) {
			w.t.Fatalf("write %d should not stand in %+v", s.Dot(), e)
		}
	}
}

func TestReplicasConvergePastTheLimitsOnRivals(t *testing.T) {
	large := strings.Repeat("v", limits.Value)
	forSeeds(t, func(w *world) {
		sides := state.MaxRivals + 2 + w.IntN(8)
		if w.IntN(4) == 0 {
			sides, w.values = 5, []string{large, large[:400<<10]}
		}
		w.populate(4, 0, "k")
		w.run(10, func(*replica, string) {})
		for range sides {
			e := w.draft(&replica{table: state.NewTable(), writer: w.Uint64() >> 1}, "k")
			w.merge(pick(w, w.replicas), e, state.Merging{})
			w.merge(pick(w, w.replicas), e, state.Merging{})
		}
		if w.settle(); w.dropped == 0 {
			t.Fatalf("no drop was reported of %d writes", sides)
		}
		checkStorable(t, w.replicas[0].table)
	})
}

// joinAll joins entries, and checks that each write that it loses is reported.
func joinAll(t *testing.T, entries []*state.Entry) *state.Entry {
	if len(entries) == 1 {
		return entries[0]
	}
	a, b := joinAll(t, entries[:len(entries)/2]), joinAll(t, entries[len(entries)/2:])
	joined, dropped := state.Join(a, b)
	if len(joined.Others)+len(dropped) != len(a.Others)+len(b.Others)+1 {
		t.Fatalf("%d and %d rivals left %d, and %d were reported", len(a.Others), len(b.Others), len(joined.Others), len(dropped))
	}
	return joined
}

func TestReplicasConvergePastTheLimitOnWriters(t *testing.T) {
	forSeeds(t, func(w *world) {
		w.populate(3, 0, "k")
		writes := make([]*state.Entry, state.MaxWriters+600)
		for i := range writes {
			writes[i] = w.draft(&replica{table: w.replicas[0].table, writer: w.Uint64() >> 1}, "k")
		}
		for i, r := range w.replicas { // their writers overlap
			w.merge(r, joinAll(t, writes[i*len(writes)/4:][:len(writes)/2]), state.Merging{})
		}
		if w.settle(); w.replicas[0].table.Get("k").Horizon == 0 {
			t.Fatal("no writer was dropped")
		}
		checkStorable(t, w.replicas[0].table)
		w.run(10, func(*replica, string) {})
		w.settle()
	})
}

func TestAWriteStandsWhenEachSideHasDroppedTheOthers(t *testing.T) {
	a, b := first(100, "a"), first(200, "b")
	both, _ := state.Join(a, b)
	a.Seen, b.Seen = both.Seen, both.Seen
	ab, _ := state.Join(a, b)
	if ba, _ := state.Join(b, a); !alike(ab, b) || !alike(ba, b) {
		t.Errorf("the joins are %+v and %+v", ab, ba)
	}
}

func TestReplicasConvergeWithReleasedOnesAmongThem(t *testing.T) {
	forSeeds(t, func(w *world) {
		w.populate(5, 1+w.IntN(3), "k")
		for range 3 {
			w.run(w.IntN(60), func(r *replica, key string) { checkSound(t, r.table.Get(key)) })
			w.settle()
		}
	})
}

// A released node sends a write again under the same id, with more runs waited.
func TestTwoAttemptsOfAReleasedWriteConverge(t *testing.T) {
	early, late := releasedSample(), releasedSample()
	late.Waited++
	if a, b := tableOf(early, late).Get("k"), tableOf(late, early).Get("k"); !alike(a, late) || !alike(b, late) {
		t.Errorf("the tables hold %+v and %+v", a, b)
	}
}
