package state

import (
	"slices"
	"strings"
)

// A Table is a node's state.
type Table struct {
	// Progress counts the writes applied in the line of states that led here.
	Progress uint64
	// Floor is the greatest generation that was purged. A key with no entry
	// starts above it.
	Floor uint64

	index      map[string]int32
	entries    []*Entry // by slot, from 1; nil where a slot is free
	slots      []slot
	free       []int32
	tree       tree
	expiring   []int32 // a heap of slots, by Expires
	tombstones int
}

type slot struct {
	next int32 // in its leaf
	heap int32 // one more than its place in expiring; 0 if it has none
}

// NewTable returns an empty table.
func NewTable() *Table {
	return &Table{index: map[string]int32{}, entries: make([]*Entry, 1), slots: make([]slot, 1)}
}

// Get returns the key's entry, which may be a tombstone, or nil.
func (t *Table) Get(key string) *Entry { return t.entries[t.index[key]] }

// Count returns the numbers of live keys and of tombstones.
func (t *Table) Count() (keys, tombstones int) { return len(t.index) - t.tombstones, t.tombstones }

// Merge keeps e if it is greater than its key's entry, which it returns.
func (t *Table) Merge(e *Entry) (old *Entry, kept bool) {
	i := t.index[e.Key]
	if old = t.entries[i]; old != nil && Compare(e, old) <= 0 {
		return old, false
	}
	hash := hashKey(e.Key)
	if old == nil {
		i = t.newSlot(leafOf(hash))
	} else {
		t.leave(i, hash)
	}
	t.index[e.Key] = i // even if it is there: the old key shares the old value's memory
	t.entries[i] = e
	t.tree.add(leafOf(hash), digest(hash, e))
	if e.Deleted {
		t.tombstones++
	}
	if e.Expires != 0 {
		t.schedule(i)
	}
	return old, true
}

// Remove forgets a key altogether.
func (t *Table) Remove(key string) {
	i := t.index[key]
	if i == 0 {
		return
	}
	hash := hashKey(key)
	t.leave(i, hash)
	link := &t.tree.branch(leafOf(hash)).first[leafOf(hash)&0xff]
	for *link != i {
		link = &t.slots[*link].next
	}
	*link = t.slots[i].next
	delete(t.index, key)
	t.entries[i], t.free = nil, append(t.free, i)
}

func (t *Table) newSlot(leaf Leaf) int32 {
	i := int32(len(t.slots))
	if n := len(t.free); n > 0 {
		i, t.free = t.free[n-1], t.free[:n-1]
	} else {
		t.entries, t.slots = append(t.entries, nil), append(t.slots, slot{})
	}
	first := &t.tree.branch(leaf).first[leaf&0xff]
	t.slots[i], *first = slot{next: *first}, i
	return i
}

// leave takes a slot's entry out of the digests, the counts and the heap.
func (t *Table) leave(i int32, keyHash uint64) {
	e := t.entries[i]
	t.tree.add(leafOf(keyHash), -digest(keyHash, e))
	if e.Deleted {
		t.tombstones--
	}
	if e.Expires != 0 {
		t.unschedule(i)
	}
}

// A Snapshot is the entries at one moment. Taking one is a single copy, so
// that the search and the sort need not hold up the node.
type Snapshot []*Entry

// Snapshot returns the entries as they are now.
func (t *Table) Snapshot() Snapshot { return slices.Clone(t.entries) }

// Live returns the live entries with that prefix, by key.
func (s Snapshot) Live(prefix string) []*Entry {
	var live []*Entry
	for _, e := range s {
		if e != nil && !e.Deleted && strings.HasPrefix(e.Key, prefix) {
			live = append(live, e)
		}
	}
	slices.SortFunc(live, func(a, b *Entry) int { return strings.Compare(a.Key, b.Key) })
	return live
}
