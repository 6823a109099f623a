package state

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/agreed/agreed/internal/limits"
	"github.com/agreed/agreed/internal/pack"
	"github.com/agreed/agreed/internal/wire"
)

const (
	// MaxTTL is the longest time to live.
	MaxTTL = 50 * 365 * 24 * time.Hour
	// maxCount leaves generations and progress room to rise for ever.
	maxCount = math.MaxInt64
	// maxProposers bounds the names that a Decoder shares between entries.
	maxProposers = 1024

	entryFields = 11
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
	w.Array(entryFields)
	w.String(e.Key)
	w.BytesString(e.Value)
	w.String(e.Proposer)
	w.BytesString(e.Ancestors)
	w.Uint(e.Generation)
	w.Uint(e.ID)
	w.Uint(uint64(e.Weight))
	w.Int(int64(e.Rank))
	w.Uint(flags)
	wire.WriteDuration(w, e.TTL)
	wire.WriteDuration(w, remains)
}

// A Decoder reads entries. Its zero value is ready to use.
type Decoder struct{ proposers map[string]string }

// Read reads an entry, whose remaining time counts from now. It keeps no
// reference to r's bytes.
func (d *Decoder) Read(r *pack.Reader, now time.Duration) *Entry {
	extra := r.Record(entryFields)
	key, value := r.Bytes(limits.Key), r.Bytes(limits.Value)
	proposer, ancestors := r.Bytes(limits.Name), r.Bytes(MaxAncestors*idSize)
	e := &Entry{Proposer: d.proposer(proposer), Generation: ReadCount(r), ID: r.Uint(), Weight: uint16(r.Count(limits.Nodes))}
	rank, flags := r.Int(), r.Uint()
	e.Rank, e.Deleted, e.Purge = int32(rank), flags&flagDeleted != 0, flags&flagPurge != 0
	e.TTL = wire.ReadDuration(r)
	remains := wire.ReadDuration(r)
	if remains > 0 {
		e.Expires = now + remains
	}
	r.Skip(extra)
	switch {
	case len(key) == 0 || !utf8.Valid(key):
		r.Fail(errors.New("key is empty or not UTF-8"))
	case len(ancestors)%idSize != 0 || uint64(len(ancestors)/idSize) >= e.Generation:
		r.Fail(errors.New("ancestors do not fit the generation"))
	case int64(e.Rank) != rank || e.TTL < 0 || e.TTL > MaxTTL || remains < 0:
		r.Fail(errors.New("rank or time to live is out of range"))
	}

	var b strings.Builder // one allocation serves all three
	b.Grow(len(key) + len(value) + len(ancestors))
	b.Write(key)
	b.Write(value)
	b.Write(ancestors)
	all := b.String()
	e.Key, e.Value, e.Ancestors = all[:len(key)], all[len(key):len(key)+len(value)], all[len(key)+len(value):]
	return e
}

func (d *Decoder) proposer(name []byte) string {
	if known, ok := d.proposers[string(name)]; ok {
		return known
	}
	if d.proposers == nil || len(d.proposers) == maxProposers {
		d.proposers = map[string]string{}
	}
	own := string(name)
	d.proposers[own] = own
	return own
}

// ReadCount reads a generation or a progress.
func ReadCount(r *pack.Reader) uint64 {
	n := r.Uint()
	if n > maxCount {
		r.Fail(fmt.Errorf("count %d is too large", n))
	}
	return n
}
