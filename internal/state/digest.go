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
	leaves   [Fanout]*branch // nil while the branch has never had a key
}

type branch struct {
	digests Digests
	first   [Fanout]int32 // the head of each leaf's chain of slots; 0 is none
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

func (t *tree) add(leaf Leaf, d uint64) {
	t.sum += d
	t.branches[leaf>>8] += d
	t.branch(leaf).digests[leaf&0xff] += d
}

func (t *tree) branch(leaf Leaf) *branch {
	if t.leaves[leaf>>8] == nil {
		t.leaves[leaf>>8] = new(branch)
	}
	return t.leaves[leaf>>8]
}

// Digest stands for the whole state: two nodes with the same hold the same.
func (t *Table) Digest() uint64 { return t.tree.sum + mix(t.Floor) }

// Branches returns the digests of the branches.
func (t *Table) Branches() Digests { return t.tree.branches }

// Leaves returns the digests of one branch's leaves.
func (t *Table) Leaves(branch uint8) Digests {
	if b := t.tree.leaves[branch]; b != nil {
		return b.digests
	}
	return Digests{}
}

// AppendKeys appends the keys of a leaf, those of tombstones too.
func (t *Table) AppendKeys(keys []string, leaf Leaf) []string {
	if b := t.tree.leaves[leaf>>8]; b != nil {
		for i := b.first[leaf&0xff]; i != 0; i = t.slots[i].next {
			keys = append(keys, t.entries[i].Key)
		}
	}
	return keys
}
