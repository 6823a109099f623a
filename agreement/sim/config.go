package sim

import (
	"fmt"

	"github.com/agreed/agreed/agreement"
)

// A Config describes a network, and what goes wrong in one run on it.
type Config struct {
	// Algorithm, Collect and Bound are given to every node. A Bound of zero
	// stands for the number of nodes less one, which no stretch exceeds.
	Algorithm agreement.Algorithm
	Collect   bool
	Bound     int

	// Nodes holds each node's name and input.
	Nodes []agreement.Input
	// Links joins them, each pair at most once. A node's ports are in this order.
	Links []Link
	// HideNeighbors keeps nodes from being told their neighbors' names, which
	// denies Gap its one-round path on a full mesh. OL cannot run that way.
	HideNeighbors bool

	// Drops and Cuts say which frames are lost.
	Drops []Drop
	Cuts  []Cut
	// Lose, if set, is an adversary that watches the run. It is asked about
	// each frame that is sent and not lost already, in order of round, then
	// of sender and port, and loses it by returning true.
	Lose func(Drop, *agreement.Frame) bool

	// Encode, if set, measures the frames. With Decode too, nodes receive what
	// comes back from the bytes, which Decode must not keep. Use
	// codec.AppendFrame and codec.DecodeFrame.
	Encode func(dst []byte, f *agreement.Frame) []byte
	Decode func(data []byte) (*agreement.Frame, error)

	// Progress, if set, is told after each round how many nodes have halted.
	Progress func(round, halted int)
}

// A Link joins two nodes, named in either order.
type Link struct{ A, B string }

// String returns the link as "a-b".
func (l Link) String() string { return l.A + "-" + l.B }

// A Drop is the loss of the frame that From sends to To in Round, counted from 1.
type Drop struct {
	Round    int
	From, To string
}

// String returns the drop as "2:a>b".
func (d Drop) String() string { return fmt.Sprintf("%d:%s>%s", d.Round, d.From, d.To) }

// A Cut is the loss of every frame between A and B, both ways, from Round on.
type Cut struct {
	Round int
	A, B  string
}
