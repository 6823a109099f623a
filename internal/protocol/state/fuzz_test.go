package state_test

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/agreed/agreed/internal/base/pack"
	"github.com/agreed/agreed/internal/protocol/state"
)

// awkward returns entries that decode, but that no sound node would send.
func awkward() []*state.Entry {
	last := first(0x50, "v")
	last.Begin(0x50, state.MaxCount-1)
	last.Count, last.Expires = state.MaxCount, 2*state.MaxTTL

	// It is the expiry of one write, with the id of another.
	namesake := slices.Collect(releasedSample().Expiries(time.Hour))[0]
	namesake.ID = last.ID

	// Its order changes when it is given a weight, as a write is.
	light, heavy := first(0x60, "v"), first(0x70, "v")
	light.Weight, heavy.Weight = 4, 5
	crowded, _ := state.Join(light, heavy)
	return []*state.Entry{last, namesake, crowded}
}

func seedEntries() (encoded [][]byte) {
	for _, e := range slices.Concat(samples(), awkward()) {
		e.Key = "k"
		encoded = append(encoded, encode(e))
	}
	return encoded
}

func FuzzDecode(f *testing.F) {
	for _, data := range seedEntries() {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if e, err := decode(data, time.Hour); err == nil {
			checkSound(t, e)
			checkSound(t, e.Released())
			checkStorable(t, tableOf(e))
		}
	})
}

func FuzzReadSeen(f *testing.F) {
	for _, e := range samples() {
		f.Add([]byte(e.History()), e.ID)
	}
	f.Fuzz(func(t *testing.T, data []byte, dot uint64) {
		w := pack.NewWriter(nil)
		w.Bytes(data)
		r := pack.NewReader(w.Finish())
		e := &state.Entry{Key: "k", Write: state.Write{Generation: 1, ID: dot, Count: 1}, Seen: state.ReadSeen(r)}
		if r.Finish() != nil || e.NewsFor(e.Seen) {
			return
		}
		joined, _ := state.Join(e, e)
		if checkSound(t, joined); !joined.HasSeen(dot) {
			t.Errorf("%x was lost from %x", dot, data)
		}
	})
}

func FuzzAnyTwoEntries(f *testing.F) {
	for _, a := range seedEntries() {
		for _, b := range seedEntries() {
			f.Add(a, b)
		}
	}
	f.Fuzz(func(t *testing.T, first, second []byte) {
		a, errA := decode(first, time.Hour)
		b, errB := decode(second, time.Hour)
		if errA != nil || errB != nil {
			return
		}
		b.Key = a.Key
		joined, _ := state.Join(a, b)
		checkSound(t, joined)
		checkSuccessors(t, joined, b)
		checkTheyConverge(t, a, b)
		for _, how := range []state.Merging{{}, {Released: true}, {Overwrites: true}, {Overwrites: true, Released: true}} {
			table := state.NewTable()
			for _, e := range []*state.Entry{a.Clone(), b.Clone()} {
				if how.Overwrites {
					e.Weight = 3
				}
				table.Merge(e, how)
				checkStorable(t, table)
			}
		}
	})
}

// checkTheyConverge checks that two nodes which hold a and b do not repair each other for ever.
func checkTheyConverge(t *testing.T, a, b *state.Entry) {
	for _, how := range []state.Merging{{}, {Released: true}} {
		x, y := tableOf(a), tableOf(b)
		for range 4 {
			fromX, fromY := x.Get(a.Key), y.Get(a.Key)
			x.Merge(fromY, how)
			y.Merge(fromX, how)
		}
		if x.Digest(state.Whole) != y.Digest(state.Whole) {
			t.Fatalf("%+v and %+v stay apart", x.Get(a.Key), y.Get(a.Key))
		}
	}
}

// checkSuccessors checks all that a node may send after it has come to hold e.
// put is a peer's write that follows e in a run.
func checkSuccessors(t *testing.T, e, put *state.Entry) {
	for mark := range e.Expiries(4 * state.MaxTTL) {
		checkSound(t, mark)
		checkStorable(t, tableOf(e, mark))
	}
	anew := first(0x80, "v")
	anew.Begin(0x80, e.TopGeneration())
	checkSound(t, anew)

	next := after(e, 0x80, "v")
	if checkSound(t, next); e.NewsFor(next.Seen) {
		t.Fatalf("%+v does not replace %+v", next, e)
	}
	if put = put.Clone(); !put.Expired() {
		put.Follow(put.Writer(), e)
		checkSound(t, put)
	}
}

func FuzzStoredRecords(f *testing.F) {
	f.Add(record("kk", formatOneEntry).Data, record("s", formatOneSummary).Data)
	for _, data := range seedEntries() {
		e, _ := decode(data, 0)
		f.Add(data, batchOf(tableOf(e)).Records()[1].Data)
	}
	f.Fuzz(func(t *testing.T, entry, summary []byte) {
		table, stored, err := load(state.Record{Key: "kk", Data: entry}, state.Record{Key: "s", Data: summary})
		if err != nil {
			return
		}
		stored.Whole = table.Digest(state.Whole) // format 1 has none
		again := state.Batch{Summary: stored, Entries: map[string]*state.Entry{"k": table.Get("k")}}
		if loaded, _, err := load(again.Records()...); err != nil || !reflect.DeepEqual(loaded.Get("k"), table.Get("k")) {
			t.Errorf("%+v did not survive another save: %v", table.Get("k"), err)
		}
	})
}
