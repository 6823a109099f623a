package state

// Fanout is the number of branches, and of leaves in a branch.
const Fanout = 256

// Digests are those of all branches, or of the leaves of one.
type Digests [Fanout]uint64

// A Leaf is a bucket of keys: its branch in the high byte.
type Leaf uint16

// A tree sums the digests of entries by leaf, by branch and in all. Sums let
// one entry change in constant time. They guard against accident, not against
// forgery: nodes that hold the key are trusted.
type tree struct {
	sum      uint64
	branches Digests
	leaves   [Fanout][]leaf // nil while the branch has never had a key
}

type leaf struct {
	digest uint64
	first  int32 // the head of its chain of slots; 0 is none
}

// mix is the finalizer of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// hashKey is 64-bit FNV-1a, mixed. hash/fnv would allocate for a string.
func hashKey(key string) uint64 {
	h := uint64(0xcbf29ce484222325)
	for i := range len(key) {
		h = (h ^ uint64(key[i])) * 0x100000001b3
	}
	return mix(h)
}

func leafOf(keyHash uint64) Leaf { return Leaf(keyHash >> 48) }

// digest leaves out the value and the rest, which the id stands for.
func digest(keyHash uint64, e *Entry) uint64 {
	return mix(mix(mix(keyHash+e.ID)+e.Generation) + uint64(e.Weight))
}

func (t *tree) add(l Leaf, d uint64) {
	t.sum += d
	t.branches[l>>8] += d
	t.leaf(l).digest += d
}

func (t *tree) leaf(l Leaf) *leaf {
	if t.leaves[l>>8] == nil {
		t.leaves[l>>8] = make([]leaf, Fanout)
	}
	return &t.leaves[l>>8][l&0xff]
}

// Digest stands for the whole state: two nodes with the same hold the same.
func (t *Table) Digest() uint64 { return t.tree.sum + mix(t.Floor) }

// Branches returns the digests of the branches.
func (t *Table) Branches() Digests { return t.tree.branches }

// Leaves returns the digests of one branch's leaves.
func (t *Table) Leaves(branch uint8) (digests Digests) {
	for i, l := range t.tree.leaves[branch] {
		digests[i] = l.digest
	}
	return digests
}

// AppendKeys appends the keys of a leaf, those of tombstones too.
func (t *Table) AppendKeys(keys []string, l Leaf) []string {
	for i := t.tree.leaf(l).first; i != 0; i = t.slot(i).next {
		keys = append(keys, t.slot(i).entry.key())
	}
	return keys
}
