package node

import (
	"context"
	"errors"

	"github.com/agreed/agreed/internal/protocol/replica"
)

// Conflicts returns the decisions that have rivals and whose keys have the prefix,
// sorted by key, deleted ones included. It is local, and looks only at those keys.
func (n *Node) Conflicts(ctx context.Context, prefix string) ([]Decision, error) {
	call := &replica.Call{Op: replica.Conflicts}
	if err := n.do(ctx, call); err != nil {
		return nil, err
	}
	return decisionsOf(call.Snapshot.Contested(prefix)), nil
}

// Update writes what change returns, and calls it again if the key or its rivals
// changed meanwhile. So change has seen every write that its result replaces, and
// can merge old.Rivals. If the key is absent or deleted, found is false, and old
// still has any rivals. An error from change ends the call with nothing written.
//
// Like any write, it keeps no time to live but that of its own options.
func (n *Node) Update(ctx context.Context, key string, change func(old Decision, found bool) ([]byte, error), opts ...WriteOption) (Decision, error) {
	if err := checkKey(key); err != nil {
		return Decision{}, err
	}
	for {
		read := &replica.Call{Op: replica.Inspect, Key: key}
		if err := n.do(ctx, read); err != nil {
			return Decision{}, err
		}
		old := Decision{Key: key}
		if read.Entry != nil {
			old = decisionOf(read.Entry)
		}
		value, err := change(old, read.Entry != nil && !old.Deleted)
		if err != nil {
			return Decision{}, err
		}
		d, _, err := n.write(ctx, replica.Update, key, value, replica.Version{ID: read.Entry.Token()}, opts)
		if !errors.Is(err, ErrVersionMismatch) {
			return d, err
		}
	}
}
