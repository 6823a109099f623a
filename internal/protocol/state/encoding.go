package state

import (
	"errors"
	"fmt"
	"math"
	"time"
	"unicode/utf8"

	"github.com/agreed/agreed/internal/base/limits"
	"github.com/agreed/agreed/internal/base/pack"
	"github.com/agreed/agreed/internal/protocol/wire"
)

const (
	// MaxTTL is the longest time to live.
	MaxTTL = 50 * 365 * 24 * time.Hour
	// MaxCount leaves generations and progress room to rise for ever.
	MaxCount = math.MaxInt64

	entryFields = 11
	// A write whose other fields are all zero, as most are, has only these.
	plainFields = 6

	flagDeleted = 1
	flagPurge   = 2
)

// Write writes e. It gives Expires as the time that remains after now, since
// no two nodes share a clock.
func (e *Entry) Write(w *pack.Writer, now time.Duration) {
	var flags uint64
	if e.Deleted {
		flags |= flagDeleted
	}
	if e.Purge {
		flags |= flagPurge
	}
	var remains time.Duration
	if e.Expires != 0 {
		remains = max(1, e.Expires-now)
	}
	plain := e.Weight == 0 && e.Rank == 0 && flags == 0 && e.TTL == 0 && remains == 0
	if plain {
		w.Array(plainFields)
	} else {
		w.Array(entryFields)
	}
	w.String(e.Key)
	w.BytesString(e.Value)
	w.String(e.Proposer)
	w.BytesString(e.Ancestors)
	w.Uint(e.Generation)
	w.Uint(e.ID)
	if plain {
		return
	}
	w.Uint(uint64(e.Weight))
	w.Int(int64(e.Rank))
	w.Uint(flags)
	wire.WriteDuration(w, e.TTL)
	wire.WriteDuration(w, remains)
}

// Read sets e to the entry that r holds, whose remaining time counts from now.
// Its strings are r's own bytes, so those must not change while e is in use.
func (e *Entry) Read(r *pack.Reader, now time.Duration) {
	extra := r.Record(plainFields)
	*e = Entry{}
	e.Key, e.Value, e.Proposer = r.View(limits.Key), r.View(limits.Value), r.View(limits.Name)
	e.Ancestors, e.Generation, e.ID = r.View(MaxAncestors*idSize), ReadCount(r), r.Uint()
	if extra > 0 {
		e.readRest(r, now, plainFields+extra)
	}
	switch {
	case e.Key == "" || !utf8.ValidString(e.Key):
		r.Fail(errors.New("key is empty or not UTF-8"))
	case len(e.Ancestors)%idSize != 0 || uint64(len(e.Ancestors)/idSize) >= e.Generation:
		r.Fail(errors.New("ancestors do not fit the generation"))
	}
}

func (e *Entry) readRest(r *pack.Reader, now time.Duration, fields int) {
	if fields < entryFields {
		r.Fail(fmt.Errorf("entry has %d fields, want %d or at least %d", fields, plainFields, entryFields))
	}
	e.Weight = uint16(r.Count(limits.Nodes))
	rank, flags := r.Int(), r.Uint()
	e.Rank, e.Deleted, e.Purge = int32(rank), flags&flagDeleted != 0, flags&flagPurge != 0
	e.TTL = wire.ReadDuration(r)
	remains := wire.ReadDuration(r)
	if remains > 0 {
		e.Expires = now + remains
	}
	r.Skip(fields - entryFields)
	if int64(e.Rank) != rank || e.TTL < 0 || e.TTL > MaxTTL || remains < 0 {
		r.Fail(errors.New("rank or time to live is out of range"))
	}
}

// ReadCount reads a generation or a progress.
func ReadCount(r *pack.Reader) uint64 {
	n := r.Uint()
	if n > MaxCount {
		r.Fail(fmt.Errorf("count %d is too large", n))
	}
	return n
}
