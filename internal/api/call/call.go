// Package call makes calls on a node for the HTTP API and the NATS service,
// and puts the node's answers and errors in the terms of package api.
package call

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/node"
)

// A Write is a caller's request to change a key.
type Write struct {
	Key   string
	Value []byte
	// TTL is a duration as the caller wrote it, or nil for none.
	TTL *string
	// Over, if not nil, is what the key must hold for the write to happen.
	Over *Condition
}

// A Condition holds if the key exists, at one of the versions if any are given.
type Condition struct{ Versions []node.Version }

// A Writer is one of Propose, Put and Delete, or is built on them.
type Writer func(context.Context, *node.Node, Write) (api.Decision, error)

// Propose writes the key unless it has a decision, and returns its decision.
func Propose(ctx context.Context, n *node.Node, w Write) (api.Decision, error) {
	if w.Over != nil {
		return api.Decision{}, api.Errorf(api.CodeInvalid, "a proposal takes no version; put writes over one")
	}
	opts, err := w.options()
	if err != nil {
		return api.Decision{}, err
	}
	d, won, err := n.Propose(ctx, w.Key, w.Value, opts...)
	answer := Decision(d)
	answer.Won = &won
	return answer, err
}

// Put writes the key.
func Put(ctx context.Context, n *node.Node, w Write) (api.Decision, error) {
	opts, err := w.options()
	if err != nil {
		return api.Decision{}, err
	}
	if w.Over == nil {
		d, err := n.Put(ctx, w.Key, w.Value, opts...)
		return Decision(d), err
	}
	return w.ifMet(ctx, n, func(over node.Version) (node.Decision, error) {
		return n.Replace(ctx, w.Key, w.Value, over, opts...)
	})
}

// Delete deletes the key, and returns the deletion.
func Delete(ctx context.Context, n *node.Node, w Write) (api.Decision, error) {
	if w.Over == nil {
		d, err := n.Delete(ctx, w.Key)
		return Decision(d), err
	}
	return w.ifMet(ctx, n, func(over node.Version) (node.Decision, error) {
		return n.DeleteVersion(ctx, w.Key, over)
	})
}

// ifMet writes over a version that meets the condition. The node takes one
// version, so a looser condition reads first, and again after each lost race.
func (w Write) ifMet(ctx context.Context, n *node.Node, write func(node.Version) (node.Decision, error)) (api.Decision, error) {
	versions := w.Over.Versions
	if len(versions) == 1 {
		d, err := write(versions[0])
		return Decision(d), err
	}
	for {
		now, err := n.Get(ctx, w.Key)
		if errors.Is(err, node.ErrNotFound) || err == nil && len(versions) > 0 && !slices.Contains(versions, now.Version) {
			err = node.ErrVersionMismatch
		}
		if err != nil {
			return api.Decision{}, err
		}
		if d, err := write(now.Version); !errors.Is(err, node.ErrVersionMismatch) {
			return Decision(d), err
		}
	}
}

func (w Write) options() ([]node.WriteOption, error) {
	if w.TTL == nil {
		return nil, nil
	}
	ttl, err := duration("ttl", *w.TTL)
	return []node.WriteOption{node.WithTTL(ttl)}, err
}

// Forget has the group forget a missing member.
func Forget(ctx context.Context, n *node.Node, name string) (api.Forgotten, error) {
	return api.Forgotten{Name: name}, n.Forget(ctx, name)
}

// Timeout returns how long a call may wait, given what its caller asked for.
func Timeout(asked *string) (time.Duration, error) {
	if asked == nil {
		return api.DefaultTimeout, nil
	}
	timeout, err := duration("timeout", *asked)
	if err == nil && timeout > api.MaxTimeout {
		err = api.Errorf(api.CodeInvalid, "timeout is %v; the limit is %v", timeout, api.MaxTimeout)
	}
	return timeout, err
}

func duration(name, text string) (time.Duration, error) {
	d, err := time.ParseDuration(text)
	if err != nil || d <= 0 {
		return 0, api.Errorf(api.CodeInvalid, "%s %.40q is not a positive duration with a unit, such as 30s or 5m", name, text)
	}
	return d, nil
}
