package agreement

import (
	"bytes"
	"cmp"
	"strings"
)

// A Value is what a node proposes. The greater Rank wins, then the greater Data.
type Value struct {
	Rank int64
	Data []byte
}

// An Input is a value and the name of the node that proposed it.
type Input struct {
	Name string
	Value
}

// Compare orders inputs by rank, then data, then name, returning -1, 0 or +1.
func (in Input) Compare(other Input) int {
	if c := cmp.Compare(in.Rank, other.Rank); c != 0 {
		return c
	}
	if c := bytes.Compare(in.Data, other.Data); c != 0 {
		return c
	}
	return strings.Compare(in.Name, other.Name)
}

// A Decision is the outcome of a run at one node. Its Data is shared with
// frames that may not have been sent yet, so treat it as read-only.
type Decision struct {
	// Input is the greatest input that the node heard of.
	Input
	// Inputs is, with Collect, every input that it heard of, sorted by name.
	Inputs []Input
	// Round is the round at whose end it decided.
	Round int
}
