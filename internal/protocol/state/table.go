package state

import (
	"hash/maphash"
	"iter"
	"slices"
	"strings"
)

// pageSize is the number of slots that are allocated together.
const pageSize = 1024

// A Table is a node's state.
type Table struct {
	// Progress counts the writes applied in the line of states that led here.
	Progress uint64
	// Floor is the greatest generation that was purged. A key with no entry
	// starts above it.
	Floor uint64

	index index
	pages [][]slot
	slots int32 // that have ever been used; they count from 1
	free  []int32

	tree       tree
	expiring   [2][]expiry // a heap for each Class
	tombstones int
	prefetched int32 // keeps the compiler from dropping those reads
}

type slot struct {
	entry packed // empty while the slot is free
	next  int32  // in its leaf
	heap  int32  // one more than its place in expiring; 0 if it has none
}

// NewTable returns an empty table.
func NewTable() *Table { return &Table{index: index{seed: maphash.MakeSeed()}} }

func (t *Table) slot(i int32) *slot { return &t.pages[i/pageSize][i%pageSize] }

// Get returns the key's entry, which may be a tombstone, or nil.
func (t *Table) Get(key string) *Entry {
	if _, i := t.find(key, t.index.hash(key)); i != 0 {
		return t.slot(i).entry.entry()
	}
	return nil
}

// Read is Get with no allocation. It sets e only if the key has an entry.
func (t *Table) Read(key string, e *Entry) (found bool) {
	_, i := t.find(key, t.index.hash(key))
	if i != 0 {
		t.slot(i).entry.unpack(e)
	}
	return i != 0
}

// Count returns the numbers of live keys and of tombstones.
func (t *Table) Count() (keys, tombstones int) {
	return int(t.slots) - len(t.free) - t.tombstones, t.tombstones
}

// Merge keeps a copy of e if it is greater than its key's entry, which it
// returns. If so, e's strings become the copy's, and are safe to keep.
func (t *Table) Merge(e *Entry) (old *Entry, kept bool) { return t.MergeAt(t.locate(e.Key), e) }

// MergeAt is Merge for an entry that has been located.
func (t *Table) MergeAt(at Location, e *Entry) (old *Entry, kept bool) {
	place, i := t.find(e.Key, at.index)
	hash := at.tree
	if i == 0 {
		i = t.newSlot(t.tree.leaf(leafOf(hash)))
		place.fill(i)
	} else {
		if old = t.slot(i).entry.entry(); Compare(e, old) <= 0 {
			return old, false
		}
		t.leave(i, old, hash)
	}
	s := t.slot(i)
	s.entry = packEntry(e)
	s.entry.lend(e)
	t.tree.add(leafOf(hash), digest(hash, e))
	if e.Deleted {
		t.tombstones++
	}
	if e.Expires != 0 {
		t.schedule(i, e)
	}
	return old, true
}

// A Location is a key's hashes in one table.
type Location struct{ index, tree uint64 }

func (t *Table) locate(key string) Location { return Location{t.index.hash(key), hashKey(key)} }

// Locate yields each entry with its location, and reads ahead the memory that
// merging it will need. In a large table each key misses the cache twice; read
// in a tight loop, the misses overlap.
func (t *Table) Locate(entries []*Entry) iter.Seq2[Location, *Entry] {
	return func(yield func(Location, *Entry) bool) {
		var room [32]Location
		for batch := range slices.Chunk(entries, len(room)) {
			for i, e := range batch {
				room[i] = t.locate(e.Key)
			}
			t.prefetch(room[:len(batch)])
			for i, e := range batch {
				if !yield(room[i], e) {
					return
				}
			}
		}
	}
}

func (t *Table) prefetch(locations []Location) {
	var sum int32
	for _, at := range locations {
		if p := t.index.home(at.index); len(p.shard.cells) > 0 {
			sum += p.shard.cells[p.at].slot + t.tree.leaf(leafOf(at.tree)).first
		}
	}
	t.prefetched = sum
}

// Remove forgets a key altogether.
func (t *Table) Remove(key string) {
	place, i := t.find(key, t.index.hash(key))
	if i == 0 {
		return
	}
	hash, s := hashKey(key), t.slot(i)
	t.leave(i, s.entry.entry(), hash)
	link := &t.tree.leaf(leafOf(hash)).first
	for *link != i {
		link = &t.slot(*link).next
	}
	*link = s.next
	place.free()
	*s, t.free = slot{}, append(t.free, i)
}

func (t *Table) newSlot(l *leaf) (i int32) {
	if n := len(t.free); n > 0 {
		i, t.free = t.free[n-1], t.free[:n-1]
	} else {
		t.slots++
		if i = t.slots; int(i/pageSize) == len(t.pages) {
			t.pages = append(t.pages, make([]slot, pageSize))
		}
	}
	t.slot(i).next, l.first = l.first, i
	return i
}

// leave takes slot i's entry, e, out of the digests, the counts and the heap.
func (t *Table) leave(i int32, e *Entry, keyHash uint64) {
	t.tree.add(leafOf(keyHash), -digest(keyHash, e))
	if e.Deleted {
		t.tombstones--
	}
	if e.Expires != 0 {
		t.unschedule(i, e)
	}
}

// A Snapshot is the entries at one moment. Taking one reads none of them, so
// that the search and the sort need not hold up the node.
type Snapshot []packed

// Snapshot returns the entries as they are now.
func (t *Table) Snapshot() Snapshot {
	s := make(Snapshot, 0, t.slots)
	for i := range t.slots {
		if entry := t.slot(i + 1).entry; entry != "" {
			s = append(s, entry)
		}
	}
	return s
}

// Live returns the live entries with that prefix, by key.
func (s Snapshot) Live(prefix string) []*Entry {
	var live []*Entry
	for _, p := range s {
		if !p.deleted() && strings.HasPrefix(p.key(), prefix) {
			live = append(live, p.entry())
		}
	}
	slices.SortFunc(live, func(a, b *Entry) int { return strings.Compare(a.Key, b.Key) })
	return live
}
