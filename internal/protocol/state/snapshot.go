package state

import (
	"slices"
	"strings"
)

// A Snapshot is some entries at one moment. Taking one reads none of them, so
// that the search and the sort need not hold up the node.
type Snapshot struct {
	entries  []packed
	released bool
}

// Snapshot returns all entries as they are now.
func (t *Table) Snapshot() *Snapshot {
	s := &Snapshot{make([]packed, 0, t.slots), t.ShowReleased}
	for i := range t.slots {
		if entry := t.slot(i + 1).entry; entry != "" {
			s.entries = append(s.entries, entry)
		}
	}
	return s
}

// Crowded returns the entries that hold more than one write.
func (t *Table) Crowded() *Snapshot {
	s := &Snapshot{make([]packed, 0, len(t.crowded)), t.ShowReleased}
	for i := range t.crowded {
		s.entries = append(s.entries, t.slot(i).entry)
	}
	return s
}

// Whole returns the entries as the table has them, by key.
func (s *Snapshot) Whole() []*Entry {
	whole := make([]*Entry, len(s.entries))
	for i, p := range s.entries {
		whole[i] = p.entry()
	}
	return byKey(whole)
}

// Live returns the live entries with that prefix as they are shown, by key.
func (s *Snapshot) Live(prefix string) []*Entry {
	return s.shown(prefix, func(e *Entry) bool { return !e.Deleted })
}

// Contested returns the entries with that prefix that have rivals, as they are shown, by key.
func (s *Snapshot) Contested(prefix string) []*Entry {
	return s.shown(prefix, func(e *Entry) bool { return len(e.Others) > 0 })
}

func (s *Snapshot) shown(prefix string, wanted func(*Entry) bool) (found []*Entry) {
	for _, p := range s.entries {
		if (!p.has(packedDeleted) || p.has(packedCrowded)) && strings.HasPrefix(p.key(), prefix) {
			if e := p.entry().shown(s.released); wanted(e) {
				found = append(found, e)
			}
		}
	}
	return byKey(found)
}

func byKey(entries []*Entry) []*Entry {
	slices.SortFunc(entries, func(a, b *Entry) int { return strings.Compare(a.Key, b.Key) })
	return entries
}
