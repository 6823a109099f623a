package agreement

import "slices"

// A Frame is what a node sends on one port in one round. A driver needs only
// Final; the rest is exported for codecs.
//
// A frame holds only what its port has not carried yet, so it has meaning only
// after all the earlier frames of that port. Frames share memory with each
// other and with machines: nobody may change one, and anybody may keep one.
//
// A node is referred to by its number: its place, from 0, among all the Names
// that this sender has sent on this port, this frame's included.
type Frame struct {
	// Final marks the sender's last frame. It has decided and halted.
	Final bool
	// Inputs is the sender's greatest input so far or, with Collect, every
	// input, less those that have crossed this link.
	Inputs []Input
	// Names introduces nodes, starting with the sender (all but Fast).
	Names []string
	// Mesh is a digest of the sender's name and its neighbors', or zero (Gap).
	Mesh [16]byte
	// Stalled lists the nodes whose stamp is the same as in the frame before.
	// Every other stamp has risen by one, a new node's to 1 (Gap, LM).
	Stalled []int
	// Lists gives nodes' neighbors (ES, OL).
	Lists []List
	// Failed lists links that one of their ends has sealed (ES, OL).
	Failed []Link
	// Delivered lists links on which a frame has arrived (OL).
	Delivered []Link
	// Decided lists nodes that have decided (OL).
	Decided []int
}

// A List is a node's own account of its neighbors, by their numbers in a [Frame].
type List struct {
	Node      int
	Neighbors []int
}

// A Link joins two nodes, given in either order by their numbers in a [Frame].
type Link struct{ A, B int }

// twin reports whether two frames that one machine made in one round are
// equal. A machine holds one input for a name and one list for a node.
func (f *Frame) twin(g *Frame) bool {
	return (shared(f.Inputs, g.Inputs) || slices.EqualFunc(f.Inputs, g.Inputs, func(a, b Input) bool { return a.Name == b.Name })) &&
		slices.EqualFunc(f.Lists, g.Lists, func(a, b List) bool { return a.Node == b.Node }) &&
		same(f.Names, g.Names) && same(f.Stalled, g.Stalled) &&
		same(f.Failed, g.Failed) && same(f.Delivered, g.Delivered) && same(f.Decided, g.Decided)
}

// same is slices.Equal, made quick for the usual case of one shared slice.
func same[T comparable](a, b []T) bool { return shared(a, b) || slices.Equal(a, b) }

func shared[T any](a, b []T) bool { return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0]) }

// A batch makes a round's equal frames one pointer, so that a driver encodes
// them once. It remembers only a few, which keeps a round linear in the ports.
type batch struct {
	made [8]*Frame
	n    int
}

func (b *batch) share(f *Frame) *Frame {
	for _, g := range b.made[:min(b.n, len(b.made))] {
		if f.twin(g) {
			return g
		}
	}
	g := new(*f)
	b.made[b.n%len(b.made)] = g
	b.n++
	return g
}
