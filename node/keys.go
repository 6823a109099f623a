package node

import (
	"cmp"
	"context"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/agreed/agreed/internal/base/limits"
	"github.com/agreed/agreed/internal/protocol/replica"
	"github.com/agreed/agreed/internal/protocol/state"
)

const (
	// MaxKey is the most bytes in a key, which is any UTF-8 but the empty string.
	MaxKey = limits.Key
	// MaxValue is the most bytes in a value.
	MaxValue = limits.Value
)

// A WriteOption adjusts a write. The zero value does nothing.
type WriteOption struct{ ttl time.Duration }

// WithTTL has the key deleted after ttl, unless it is written again first.
// That may happen late, but never early. A ttl of 0 means none.
func WithTTL(ttl time.Duration) WriteOption { return WriteOption{ttl: ttl} }

// Propose decides a key that has no decision. The first decision stands: every
// caller gets it back, and won is true for the one call that made it.
func (n *Node) Propose(ctx context.Context, key string, value []byte, opts ...WriteOption) (d Decision, won bool, err error) {
	return n.write(ctx, replica.Propose, key, value, "", opts)
}

// Put writes a key, whatever it holds.
func (n *Node) Put(ctx context.Context, key string, value []byte, opts ...WriteOption) (Decision, error) {
	d, _, err := n.write(ctx, replica.Put, key, value, "", opts)
	return d, err
}

// Replace writes a key only over the given version. Otherwise it returns
// ErrVersionMismatch.
func (n *Node) Replace(ctx context.Context, key string, value []byte, over Version, opts ...WriteOption) (Decision, error) {
	d, _, err := n.write(ctx, replica.Replace, key, value, over, opts)
	return d, err
}

// Delete deletes a key, and returns the decision to do so, or ErrNotFound.
func (n *Node) Delete(ctx context.Context, key string) (Decision, error) {
	d, _, err := n.write(ctx, replica.Delete, key, nil, "", nil)
	return d, err
}

// DeleteVersion deletes a key only at the given version. Otherwise it returns
// ErrVersionMismatch.
func (n *Node) DeleteVersion(ctx context.Context, key string, over Version) (Decision, error) {
	d, _, err := n.write(ctx, replica.DeleteVersion, key, nil, over, nil)
	return d, err
}

func (n *Node) write(ctx context.Context, op replica.Op, key string, value []byte, over Version, opts []WriteOption) (Decision, bool, error) {
	var ttl time.Duration
	for _, opt := range opts {
		ttl = cmp.Or(opt.ttl, ttl)
	}
	if err := cmp.Or(checkKey(key), checkValue(value, ttl)); err != nil {
		return Decision{}, false, err
	}
	call := n.calls.Get().(*replica.Call)
	call.Op, call.Key, call.Value, call.TTL = op, key, string(value), ttl
	if over != "" {
		call.Over = over.parse()
	}
	if err := n.do(ctx, call); err != nil {
		return Decision{}, false, err // and the replica may still hold the call
	}
	d, won := decisionOf(call.Entry), call.Won
	*call = replica.Call{Done: call.Done}
	n.calls.Put(call)
	return d, won, nil
}

func checkValue(value []byte, ttl time.Duration) error {
	switch {
	case len(value) > MaxValue:
		return fmt.Errorf("%w: value is %d bytes long; the limit is %d", ErrTooLarge, len(value), MaxValue)
	case ttl < 0 || ttl > state.MaxTTL:
		return fmt.Errorf("%w: time to live is %v; it must be from 0 to %v", ErrInvalid, ttl, state.MaxTTL)
	}
	return nil
}

func checkKey(key string) error {
	switch {
	case len(key) > MaxKey:
		return fmt.Errorf("%w: key is %d bytes long; the limit is %d", ErrTooLarge, len(key), MaxKey)
	case key == "":
		return fmt.Errorf("%w: key is empty", ErrInvalid)
	case !utf8.ValidString(key):
		return fmt.Errorf("%w: key is not valid UTF-8", ErrInvalid)
	}
	return nil
}

// Get returns a key's decision, or ErrNotFound. It sends nothing, yet is never
// stale within the group: it waits for the run in progress, if there is one.
func (n *Node) Get(ctx context.Context, key string) (Decision, error) {
	if err := cmp.Or(checkKey(key), ctx.Err()); err != nil {
		return Decision{}, err
	}
	var e state.Entry
	n.driver.Lock()
	now, found := n.replica.Peek(key, &e)
	now = now && n.driver.Punctual()
	n.driver.Unlock()
	if !now {
		call := &replica.Call{Op: replica.Get, Key: key}
		if err := n.do(ctx, call); err != nil {
			return Decision{}, err
		}
		return decisionOf(call.Entry), nil
	}
	if !found || e.Deleted {
		return Decision{}, ErrNotFound
	}
	return decisionOf(&e), nil
}

// List returns the decisions whose keys have the prefix, sorted by key, all as
// of one moment. Like Get it is local. It looks at every key.
func (n *Node) List(ctx context.Context, prefix string) ([]Decision, error) {
	call := &replica.Call{Op: replica.List}
	if err := n.do(ctx, call); err != nil {
		return nil, err
	}
	live := call.Snapshot.Live(prefix)
	decisions := make([]Decision, len(live))
	for i, e := range live {
		decisions[i] = decisionOf(e)
	}
	return decisions, nil
}
