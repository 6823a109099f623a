package state_test

import (
	"encoding/hex"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/agreed/agreed/internal/base/limits"
	"github.com/agreed/agreed/internal/base/pack"
	"github.com/agreed/agreed/internal/protocol/state"
)

func encode(e *state.Entry) []byte {
	w := pack.NewWriter(nil)
	e.Encode(w, 0)
	return w.Finish()
}

func decode(data []byte, now time.Duration) (*state.Entry, error) {
	e, r := new(state.Entry), pack.NewReader(data)
	e.Decode(r, now)
	return e, r.Finish()
}

// alike reports whether two entries are the same, but for what a table does not
// keep and when their writes expire.
func alike(a, b *state.Entry) bool {
	a, b = a.Clone(), b.Clone()
	for _, e := range []*state.Entry{a, b} {
		for at := range e.Times() {
			*at = 0
		}
	}
	return reflect.DeepEqual(a, b)
}

// checkSound checks that e is within the limits, and survives packing and encoding.
func checkSound(t *testing.T, e *state.Entry) {
	t.Helper()
	data, rivalBytes := encode(e), 0
	for _, w := range e.Others {
		rivalBytes += len(w.Value)
	}
	if len(data) > e.Size() || e.Size() > state.MaxEntrySize || len(e.Others) > state.MaxRivals || rivalBytes > state.MaxRivalBytes {
		t.Fatalf("%d bytes, of size %d, with %d rivals of %d bytes", len(data), e.Size(), len(e.Others), rivalBytes)
	}
	kept := *e
	if kept.Purge, kept.Blind = false, false; !reflect.DeepEqual(e.Clone(), &kept) {
		t.Fatalf("%+v was packed as %+v", e, e.Clone())
	}
	if read, err := decode(data, 0); err != nil || read.Digest() != e.Digest() || !alike(read, e) || read.Purge != e.Purge || read.Blind != e.Blind {
		t.Fatalf("%+v was decoded as %+v, error %v", e, read, err)
	}
}

func TestAPlainWriteLeavesOffItsLastFiveFields(t *testing.T) {
	write := &state.Entry{Key: "k", Write: state.Write{Value: "v", Proposer: "a", Generation: 1, ID: 7}}
	data := encode(write)
	if got := hex.EncodeToString(data); got != "96a16bc40176a161c4000107" {
		t.Errorf("it is written as %s", got)
	}
	// With 14 fields an entry has a history, which cannot be empty.
	for extra, whole := range []bool{true, false, false, false, false, true, true, true, false} {
		r := pack.NewReader(slices.Concat([]byte{data[0] + byte(extra)}, data[1:], make([]byte, min(extra, 5)), slices.Repeat([]byte{0xc0}, max(0, extra-5))))
		read := &state.Entry{Write: state.Write{Weight: 9}}
		read.Decode(r, 0)
		if err := r.Finish(); (err == nil) != whole || whole && !reflect.DeepEqual(read, write) {
			t.Errorf("with %d more fields it is read as %+v, error %v", extra, read, err)
		}
	}
}

func TestSizeBoundsTheWidestEntry(t *testing.T) {
	e := &state.Entry{Key: strings.Repeat("k", limits.Key), Horizon: state.MaxCount, Write: state.Write{
		Value: strings.Repeat("v", limits.Value), Proposer: strings.Repeat("p", limits.Name), Generation: state.MaxCount,
		ID: math.MaxUint64, TTL: state.MaxTTL, Expires: state.MaxTTL, Waited: math.MinInt32, Weight: limits.Nodes,
		Policy: math.MaxUint8, Count: state.MaxCount, Rank: math.MinInt64, Time: math.MinInt64,
	}}
	var seen []byte
	for i := range state.MaxWriters {
		i += 1<<16 - state.MaxWriters
		seen = append(seen, "\xff\xff\xff\xff\xff\xff"...)
		seen = append(append(seen, byte(i>>8), byte(i), 0), "\xff\xff\xff\xff\xff\xff\xff\xff\x7f"...)
	}
	e.Seen = state.Seen(seen)
	checkSound(t, e)
}

func TestAWriteWithNoCountHasNoOriginPolicyRankOrTime(t *testing.T) {
	for _, w := range []state.Write{{Origin: 1}, {Policy: state.Latest}, {Rank: 1}, {Time: 1}} {
		w.Generation, w.ID = 1, 7
		e := &state.Entry{Key: "k", Write: w}
		e.Seen = e.History()
		if _, err := decode(encode(e), 0); err == nil {
			t.Errorf("%+v was taken", w)
		}
	}
}
