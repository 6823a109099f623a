package state_test

import (
	"encoding/hex"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/agreed/agreed/internal/base/pack"
	"github.com/agreed/agreed/internal/protocol/state"
)

var entries = rapid.Custom(func(t *rapid.T) *state.Entry {
	return &state.Entry{
		Key: rapid.StringMatching(`[a-c]{1,2}`).Draw(t, "key"), Generation: rapid.Uint64Range(1, 4).Draw(t, "generation"),
		ID: rapid.Uint64().Draw(t, "id"), Weight: rapid.Uint16Range(1, 3).Draw(t, "weight"), Deleted: rapid.Bool().Draw(t, "deleted"),
		Expires: time.Duration(rapid.IntRange(0, 9).Draw(t, "expires")) * time.Second,
	}
})

func TestATableMatchesAPlainMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		table, model := state.NewTable(), map[string]*state.Entry{}
		t.Repeat(map[string]func(*rapid.T){
			"merge": func(t *rapid.T) {
				e := entries.Draw(t, "entry")
				if table.Merge(e); model[e.Key] == nil || state.Compare(e, model[e.Key]) > 0 {
					model[e.Key] = e
				}
			},
			"remove": func(t *rapid.T) {
				key := entries.Draw(t, "entry").Key
				table.Remove(key)
				delete(model, key)
			},
			"": func(t *rapid.T) { checkTable(t, table, model) },
		})
	})
}

func checkTable(t *rapid.T, table *state.Table, model map[string]*state.Entry) {
	const now = 5 * time.Second
	fresh := state.NewTable()
	var live, due, gotDue, inLeaves []string
	for _, key := range slices.Sorted(maps.Keys(model)) {
		e := model[key]
		fresh.Merge(e)
		if !e.Deleted {
			live = append(live, key)
		}
		if e.Expires != 0 && e.Expires <= now {
			due = append(due, key)
		}
	}
	for class, deleted := range map[state.Class]bool{state.Live: false, state.Tombstone: true} {
		for e := range table.Due(class, now) {
			if e.Deleted == deleted {
				gotDue = append(gotDue, e.Key)
			}
		}
	}
	for b, digest := range table.Branches() {
		for l := 0; digest != 0 && l < state.Fanout; l++ {
			inLeaves = table.AppendKeys(inLeaves, state.Leaf(b<<8|l))
		}
	}
	slices.Sort(gotDue)
	slices.Sort(inLeaves)
	keys, tombstones := table.Count()
	if table.Digest() != fresh.Digest() || keys != len(live) || keys+tombstones != len(model) ||
		!slices.Equal(gotDue, due) || !slices.Equal(inLeaves, slices.Sorted(maps.Keys(model))) ||
		!slices.EqualFunc(table.Snapshot().Live(""), live, func(e *state.Entry, key string) bool { return *e == *model[key] }) {
		t.Fatalf("the table differs from %v", model)
	}
}

func TestRemovingKeysThatShareALeafKeepsTheRest(t *testing.T) {
	const keys = 20_000 // enough for thousands of shared leaves
	table := state.NewTable()
	for i := range keys {
		table.Merge(&state.Entry{Key: fmt.Sprint(i), Generation: 1})
	}
	for i := 0; i < keys; i += 2 {
		table.Remove(fmt.Sprint(i))
	}
	var left []string
	for leaf := range state.Fanout * state.Fanout {
		left = table.AppendKeys(left, state.Leaf(leaf))
	}
	for i := range keys {
		if found := table.Get(fmt.Sprint(i)) != nil; found != (i%2 == 1) {
			t.Fatalf("key %d is found: %v", i, found)
		}
	}
	if len(left) != keys/2 {
		t.Errorf("%d keys are left in the leaves", len(left))
	}
}

func TestAnEntryRemembersEightAncestors(t *testing.T) {
	line := []*state.Entry{{Generation: 1, ID: 100}}
	for i := range uint64(9) {
		e := &state.Entry{ID: 101 + i}
		e.Follow(line[i])
		line = append(line, e)
	}
	last := line[9]
	if !last.Covers(last) || !last.Covers(line[1]) || last.Covers(line[0]) || line[8].Covers(last) || last.Covers(&state.Entry{Generation: 9, ID: 1}) {
		t.Errorf("ancestors are %x", last.Ancestors)
	}
}

func sample() (*state.Batch, *state.Table) {
	table := state.NewTable()
	e := &state.Entry{Key: "k", Value: "v", Proposer: "a", ID: 7, Weight: 3, Rank: 1, TTL: time.Minute, Expires: time.Hour}
	e.Follow(&state.Entry{Generation: 4, ID: 6})
	table.Merge(e)
	table.Progress, table.Floor = 9, 2
	summary := state.Summary{Progress: 9, Floor: 2, Digest: table.Digest(), Clock: time.Second, Round: time.Millisecond, Roster: []byte{0x90}}
	return &state.Batch{Summary: summary, Entries: map[string]*state.Entry{"k": e}}, table
}

func load(records ...state.Record) (*state.Table, state.Summary, error) {
	loader := state.NewLoader()
	for _, r := range records {
		if err := loader.Add(r); err != nil {
			return nil, state.Summary{}, err
		}
	}
	return loader.Finish()
}

// The entry is also the wire's, and the summary pins the hashes.
func TestTheRecordsOfFormatOneArePinned(t *testing.T) {
	batch, table := sample()
	var got []string
	for _, r := range batch.Records() {
		got = append(got, r.Key, hex.EncodeToString(r.Data))
	}
	if want := []string{
		"kk", "9ba16bc40176a161c40800000000000000060507030100ce03938700ced693a400",
		"s", "98010902cfa7300f5645253493ce000f4240c2cd03e8c40190",
	}; !slices.Equal(got, want) {
		t.Errorf("records are %#v", got)
	}
	loaded, summary, err := load(batch.Records()...)
	if err != nil || !reflect.DeepEqual(summary, batch.Summary) || loaded.Progress != 9 || loaded.Floor != 2 || !reflect.DeepEqual(loaded.Get("k"), table.Get("k")) {
		t.Errorf("loaded %+v with %+v, error %v", loaded, summary, err)
	}
}

func TestASummaryOfTheFirstReleaseIsOfANodeThatHasServed(t *testing.T) {
	batch, table := sample()
	released, _ := hex.DecodeString("95010902cfa7300f5645253493ce000f4240")
	_, summary, err := load(batch.Records()[0], state.Record{Key: "s", Data: released})
	if want := (state.Summary{Progress: 9, Floor: 2, Digest: table.Digest(), Clock: time.Second, Served: true}); err != nil || !reflect.DeepEqual(summary, want) {
		t.Errorf("loaded %+v, error %v", summary, err)
	}
}

func TestAPlainWriteLeavesOffItsLastFiveFields(t *testing.T) {
	write := state.Entry{Key: "k", Value: "v", Proposer: "a", Generation: 1, ID: 7}
	w := pack.NewWriter(nil)
	write.Write(w, 0)
	data := w.Finish()
	if got := hex.EncodeToString(data); got != "96a16bc40176a161c4000107" {
		t.Errorf("it is written as %s", got)
	}
	for extra, whole := range []bool{true, false, false, false, false, true, true} {
		r := pack.NewReader(slices.Concat([]byte{data[0] + byte(extra)}, data[1:], make([]byte, extra)))
		read := state.Entry{Weight: 9}
		read.Read(r, 0)
		if err := r.Finish(); (err == nil) != whole || whole && read != write {
			t.Errorf("with %d more fields it is read as %+v, error %v", extra, read, err)
		}
	}
}

func TestRecordsThatAreNotWholeAreRefused(t *testing.T) {
	batch, _ := sample()
	entry, summary := batch.Records()[0], batch.Records()[1]
	for want, records := range map[string][]state.Record{
		"missing":         {summary},
		"do not match":    {entry},
		`"kk" is damaged`: {{Key: entry.Key, Data: entry.Data[:9]}, summary},
		"that key's":      {{Key: "kother", Data: entry.Data}, summary},
		"summary":         {entry, {Key: summary.Key, Data: summary.Data[:3]}},
		"newer release":   {{Key: entry.Key, Data: []byte("?")}, {Key: summary.Key, Data: []byte{0x91, 2}}},
	} {
		if _, _, err := load(records...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error is %v, want one with %q", err, want)
		}
	}
}

func FuzzStoredRecords(f *testing.F) {
	batch, _ := sample()
	f.Add(batch.Records()[0].Data, batch.Records()[1].Data)
	f.Fuzz(func(t *testing.T, entry, summary []byte) {
		table, stored, err := load(state.Record{Key: "kk", Data: entry}, state.Record{Key: "s", Data: summary})
		if err != nil {
			return
		}
		again := state.Batch{Summary: stored, Entries: map[string]*state.Entry{"k": table.Get("k")}}
		if loaded, _, err := load(again.Records()...); err != nil || !reflect.DeepEqual(loaded.Get("k"), table.Get("k")) {
			t.Errorf("%+v did not survive another save: %v", table.Get("k"), err)
		}
	})
}
