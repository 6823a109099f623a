package node

import (
	"strconv"
	"strings"
	"time"

	"github.com/agreed/agreed/internal/protocol/replica"
	"github.com/agreed/agreed/internal/protocol/state"
)

// A Version names one decision on a key, the same on every node. It is opaque:
// compare versions only for equality. It is made of letters, digits and dashes.
type Version string

// A Decision is a key's value, as its group agreed it.
type Decision struct {
	Key string
	// Value is the caller's own copy.
	Value []byte
	// Generation rises with each write of the key. Two sides of a split can
	// reach the same one, so it is no fencing token.
	Generation uint64
	Version    Version
	// Proposer is the node that the write was made on. It is empty for the
	// deletion of a key whose time was up.
	Proposer string
	// TTL is the time to live that it was written with, or 0 for none.
	TTL time.Duration
	// Deleted marks the decision to delete the key. Get and List return none.
	Deleted bool
}

func decisionOf(e *state.Entry) Decision {
	return Decision{
		Key: e.Key, Value: []byte(e.Value), Generation: e.Generation, Proposer: e.Proposer, TTL: e.TTL, Deleted: e.Deleted,
		Version: versionOf(replica.Version{Generation: e.Generation, ID: e.ID}),
	}
}

func versionOf(v replica.Version) Version {
	var buf [40]byte
	text := append(strconv.AppendUint(buf[:0], v.Generation, 10), '-')
	return Version(strconv.AppendUint(text, v.ID, 16))
}

// parse returns the zero version, which no decision has, for any other text.
func (v Version) parse() replica.Version {
	generation, id, _ := strings.Cut(string(v), "-")
	var parsed replica.Version
	parsed.Generation, _ = strconv.ParseUint(generation, 10, 64)
	parsed.ID, _ = strconv.ParseUint(id, 16, 64)
	if versionOf(parsed) != v {
		return replica.Version{}
	}
	return parsed
}
