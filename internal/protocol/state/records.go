package state

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/agreed/agreed/internal/base/pack"
	"github.com/agreed/agreed/internal/protocol/wire"
)

const (
	// recordVersion is the format of all of a store's records.
	recordVersion = 1
	summaryKey    = "s"
	entryPrefix   = "k"
	// The first release wrote only the first fields of a summary, and skips the rest.
	firstSummaryFields, summaryFields = 5, 8
)

// A Record is what a store keeps under one key. Nil Data deletes it.
type Record struct {
	Key  string
	Data []byte
}

// A Summary is what is stored beside the entries.
type Summary struct {
	Progress, Floor uint64
	Digest          uint64 // shows that no entry is missing
	// Clock is how long the node has run, in all its lives. Entries expire by
	// it, so storing it stores what remains of each one's time to live.
	Clock time.Duration

	Served bool          // the node has been a member of a group
	Round  time.Duration // the longest of its links
	Roster []byte
}

// A Batch is what has changed since the batch before.
type Batch struct {
	Summary
	Entries map[string]*Entry // nil for a key that was purged
}

// Records encodes the batch, sorted by key.
func (b *Batch) Records() []Record {
	records := make([]Record, 0, len(b.Entries)+1)
	for _, key := range slices.Sorted(maps.Keys(b.Entries)) {
		record := Record{Key: entryPrefix + key}
		if e := b.Entries[key]; e != nil {
			w := pack.NewWriter(make([]byte, 0, e.Size()))
			e.Write(w, 0)
			record.Data = w.Finish()
		}
		records = append(records, record)
	}
	w := pack.NewWriter(nil)
	w.Array(summaryFields)
	w.Uint(recordVersion)
	w.Uint(b.Progress)
	w.Uint(b.Floor)
	w.Uint(b.Digest)
	wire.WriteDuration(w, b.Clock.Truncate(time.Microsecond))
	w.Bool(b.Served)
	wire.WriteDuration(w, b.Round)
	w.Bytes(b.Roster)
	return append(records, Record{Key: summaryKey, Data: w.Finish()})
}

// A Loader builds a table from stored records, in any order.
type Loader struct {
	table   *Table
	summary Summary
	bad     error // held back, in case the summary explains it by its version
}

// NewLoader returns a loader that has seen no record.
func NewLoader() *Loader { return &Loader{table: NewTable()} }

// Add takes in a record, which it does not keep.
func (l *Loader) Add(record Record) error {
	if record.Key == summaryKey {
		return l.addSummary(record.Data)
	}
	r := pack.NewReader(record.Data)
	var e Entry
	e.Read(r, 0)
	if key, ok := strings.CutPrefix(record.Key, entryPrefix); !ok || key != e.Key || e.Purge {
		r.Fail(errors.New("it is not that key's entry"))
	}
	if err := r.Finish(); err != nil {
		l.bad = fmt.Errorf("record %.80q is damaged: %w", record.Key, err)
		return nil
	}
	l.table.Merge(&e)
	return nil
}

func (l *Loader) addSummary(data []byte) error {
	r := pack.NewReader(data)
	fields := 1 + r.Record(1)
	if version := r.Uint(); r.OK() && version != recordVersion {
		_ = r.Finish()
		return fmt.Errorf("records are of format %d, and this release reads format %d; use a newer release", version, recordVersion)
	}
	s := &l.summary
	*s = Summary{Progress: ReadCount(r), Floor: ReadCount(r), Digest: r.Uint(), Clock: wire.ReadDuration(r), Served: true}
	if fields < firstSummaryFields || s.Clock < 0 {
		r.Fail(errors.New("it lacks fields, or its clock is negative"))
	}
	if fields >= summaryFields {
		s.Served, s.Round, s.Roster = r.Bool(), wire.ReadDuration(r), slices.Clone(r.Bytes(len(data)))
		r.Skip(fields - summaryFields)
	} else {
		r.Skip(fields - firstSummaryFields)
	}
	if err := r.Finish(); err != nil {
		return fmt.Errorf("the summary record is damaged: %w", err)
	}
	return nil
}

// Finish returns the table and its summary, if the records were whole.
func (l *Loader) Finish() (*Table, Summary, error) {
	if l.bad != nil {
		return nil, Summary{}, l.bad
	}
	l.table.Progress, l.table.Floor = l.summary.Progress, l.summary.Floor
	if l.table.Digest() != l.summary.Digest {
		return nil, Summary{}, errors.New("the records do not match their digest: some are missing or damaged")
	}
	return l.table, l.summary, nil
}
