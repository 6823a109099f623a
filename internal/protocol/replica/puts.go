package replica

import (
	"errors"
	"math"
	"unicode/utf8"

	"github.com/agreed/agreed/internal/base/limits"
	"github.com/agreed/agreed/internal/base/pack"
	"github.com/agreed/agreed/internal/protocol/state"
	"github.com/agreed/agreed/internal/protocol/wire"
)

// Bare Puts.
//
// The rule: in a calm group, which has one state and no released member, a Put
// travels without its history. Every member has the entry that it replaces, and
// works the history out. If the run shows that the group is not calm after all,
// such Puts do not count, and are sent again in full.
//
// The failure that it prevents: a history is a fifth of a small write, in bytes
// and in work, and nearly every write is made in a calm group.

// A bare Put ends after the first of these numbers of fields, if the rest are zero.
const shortPutFields, putFields = 3, 8

// calm reports whether the last decision allows bare Puts.
func (c *Replica) calm() bool { return !c.fetch.needed && !c.table.ShowReleased }

func (d *decision) calm() bool { return !d.differ && !d.released }

func writePuts(w *pack.Writer, puts []*state.Entry) {
	if len(puts) == 0 {
		w.Array(0)
		return
	}
	w.Array(1 + len(puts))
	w.Uint(puts[0].By)
	for _, p := range puts {
		short := p.Waited == 0 && p.TTL == 0 && p.Policy == 0 && p.Rank == 0
		if short {
			w.Array(shortPutFields)
		} else {
			w.Array(putFields)
		}
		w.String(p.Key)
		w.BytesString(p.Value)
		if w.Uint(p.ID - p.By); !short {
			w.Uint(uint64(p.Waited))
			wire.WriteDuration(w, p.TTL)
			w.Uint(uint64(p.Policy))
			w.Int(p.Rank)
			w.Int(p.Time)
		}
	}
}

func (a *applier) readPuts(r *pack.Reader, proposer string) []state.Entry {
	n := r.Array(math.MaxInt)
	if n == 0 {
		return nil
	}
	from, writer, last := len(a.entries), r.Uint(), uint64(0)
	for ; n > 1 && r.OK(); n-- {
		p := a.nextEntry()
		fields := shortPutFields + r.Record(shortPutFields)
		p.Key, p.Value, p.Proposer = r.View(limits.Key), r.View(limits.Value), proposer
		p.ID, p.By, p.Blind, p.Bare = writer+r.Uint(), writer, true, true
		if fields >= putFields {
			p.Waited, p.TTL = int32(r.Count(math.MaxInt32)), wire.ReadDuration(r)
			p.Policy, p.Rank, p.Time = state.Policy(r.Count(math.MaxUint8)), r.Int(), r.Int()
			fields -= putFields - shortPutFields
		}
		r.Skip(fields - shortPutFields)
		if p.Key == "" || !utf8.ValidString(p.Key) || p.ID <= max(writer, last) || p.TTL < 0 || p.TTL > state.MaxTTL {
			r.Fail(errors.New("a put has a bad key or time to live, or is out of order"))
		}
		last = p.ID
	}
	return a.entries[from:]
}
