// Package state is what a node knows: one entry for each key, digests that
// find where two nodes differ, and the order in which entries expire.
//
// The encodings and the hashes here are both the wire format and the stored
// format. docs/wire.md is their specification.
package state

import (
	"cmp"
	"encoding/binary"
	"strings"
	"time"
)

const (
	// MaxAncestors is how many earlier decisions of its key an entry remembers.
	MaxAncestors = 8
	idSize       = 8
)

// An Entry is the decision on one key.
type Entry struct {
	Key, Value string
	Proposer   string // empty for the deletion of a key that expired
	// Ancestors are the ids of the generations before this one, newest first,
	// eight bytes each.
	Ancestors  string
	Generation uint64
	ID         uint64
	TTL        time.Duration // as it was written
	// Expires is when the key is to be deleted, or the tombstone purged, on
	// this node's own clock; 0 is never. It is no part of the decision.
	Expires time.Duration
	Rank    int32
	Weight  uint16 // how many nodes decided it
	Deleted bool
	// Purge, in a write, removes the tombstone that the entry describes.
	Purge bool
}

// Compare orders the entries of one key. A node keeps the greatest.
func Compare(a, b *Entry) int {
	if c := cmp.Or(cmp.Compare(a.Generation, b.Generation), cmp.Compare(a.Weight, b.Weight), cmp.Compare(a.Rank, b.Rank)); c != 0 {
		return c
	}
	return cmp.Or(strings.Compare(a.Value, b.Value), strings.Compare(a.Proposer, b.Proposer), cmp.Compare(a.ID, b.ID))
}

// Follow makes e the generation after parent.
func (e *Entry) Follow(parent *Entry) {
	var ids [MaxAncestors * idSize]byte
	binary.BigEndian.PutUint64(ids[:], parent.ID)
	n := idSize + copy(ids[idSize:], parent.Ancestors)
	e.Generation, e.Ancestors = parent.Generation+1, string(ids[:n])
}

// IDAt returns the id of that generation in e's line, if e remembers it.
func (e *Entry) IDAt(generation uint64) (uint64, bool) {
	switch back := e.Generation - generation; {
	case generation > e.Generation || back > uint64(len(e.Ancestors)/idSize):
		return 0, false
	case back == 0:
		return e.ID, true
	default:
		return binary.BigEndian.Uint64([]byte(e.Ancestors[(back-1)*idSize : back*idSize])), true
	}
}

// Covers reports whether e is known to be old, or to come after it.
func (e *Entry) Covers(old *Entry) bool {
	id, known := e.IDAt(old.Generation)
	return known && id == old.ID
}

// Expiry returns the write that ends e when its time is up. Every node makes
// the same one, so two sides of a split do not displace each other's.
func (e *Entry) Expiry() Entry {
	if e.Deleted {
		purge := *e
		purge.Purge = true
		return purge
	}
	deletion := Entry{Key: e.Key, ID: mix(^e.ID), Rank: -1, Deleted: true}
	deletion.Follow(e)
	return deletion
}

// Clone returns a copy of e that shares no memory with it.
func (e *Entry) Clone() *Entry { return packEntry(e).entry() }

// Expired reports whether e is the deletion of a key whose time was up.
func (e *Entry) Expired() bool { return e.Deleted && e.Proposer == "" }

// Size returns the most bytes in e's encoding.
func (e *Entry) Size() int {
	return len(e.Key) + len(e.Value) + len(e.Proposer) + len(e.Ancestors) + 64
}
