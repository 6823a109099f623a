//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"syscall"
	"time"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/api/client"
	"github.com/agreed/agreed/internal/verify/campaign/check"
)

// A worker makes one call at a time, on one node.
type worker struct {
	id     int
	node   string
	client *client.Client
	prefix string
	epoch  time.Time
	random *rand.Rand
	calls  []check.Call
	// valueSize is what its values are padded to.
	valueSize int
}

// think returns how long to wait before the next call.
func (w *worker) think() time.Duration {
	if n := len(w.calls); n > 0 && w.calls[n-1].Error != "" {
		return 5 * mostThinking // its daemon is probably down
	}
	return time.Duration(w.random.Int64N(int64(mostThinking)))
}

func (w *worker) act(ctx context.Context) {
	var none api.Decision
	free := fmt.Sprint(w.prefix, freeKeys, w.random.IntN(sharedKeys))
	switch dice := w.random.IntN(100); {
	case dice < 2:
		key := w.ownKey()
		if d, outcome := w.call(ctx, check.Propose, key, none); outcome == check.Done && dice == 0 {
			w.call(ctx, check.Delete, key, d)
		}
	case dice < 25:
		w.extend(ctx, fmt.Sprint(w.prefix, chainKeys, w.random.IntN(sharedKeys)))
	case dice < 40:
		w.extend(ctx, free)
	case dice < 55:
		w.call(ctx, check.Put, free, none)
	case dice < 65:
		w.call(ctx, check.Propose, free, none)
	case dice < 73:
		w.call(ctx, check.Delete, free, none)
	default:
		w.call(ctx, check.Get, free, none)
	}
}

// ownKey returns a key that only the worker's next call writes.
func (w *worker) ownKey() string { return fmt.Sprint(w.prefix, ownKeys, w.id, "/", len(w.calls)) }

// value returns a value that only the worker's next call writes.
func (w *worker) value() string {
	value := fmt.Appendf(nil, "w%d.%d", w.id, len(w.calls))
	for len(value) < w.valueSize {
		value = append(value, byte('a'+w.random.IntN(26)))
	}
	return string(value)
}

// extend reads a key, and writes over what it read.
func (w *worker) extend(ctx context.Context, key string) {
	if d, outcome := w.call(ctx, check.Get, key, api.Decision{}); outcome == check.Done {
		w.call(ctx, check.Replace, key, d)
	} else if outcome == check.Declined {
		w.call(ctx, check.Propose, key, api.Decision{})
	}
}

func (w *worker) call(ctx context.Context, op check.Op, key string, over api.Decision) (api.Decision, check.Outcome) {
	c := check.Call{Worker: w.id, Node: w.node, Op: op, Key: key, Over: string(over.Value), Start: time.Since(w.epoch)}
	if op != check.Get && op != check.Delete {
		c.Value = w.value()
	}
	var d api.Decision
	var err error
	switch write := (client.Write{Key: key, Value: []byte(c.Value)}); op {
	case check.Get:
		d, err = w.client.Get(ctx, key)
	case check.Propose:
		d, err = w.client.Propose(ctx, write)
	case check.Put, check.Replace:
		d, err = w.client.Put(ctx, write, over.Version)
	case check.Delete:
		d, err = w.client.Delete(ctx, key, over.Version)
	}
	c.End, c.Outcome = time.Since(w.epoch), outcome(op, d, err)
	if op == check.Get || c.Outcome == check.Declined {
		c.Saw = string(d.Value)
	}
	if err != nil && c.Outcome != check.Declined {
		c.Error = err.Error()
	}
	w.calls = append(w.calls, c)
	return d, c.Outcome
}

func outcome(op check.Op, d api.Decision, err error) check.Outcome {
	switch code := client.Code(err); {
	case err == nil && (d.Won == nil || *d.Won):
		return check.Done
	case err == nil, code == api.CodeNotFound, code == api.CodeVersionMismatch:
		return check.Declined
	case code == api.CodeOutcomeUnknown && op != check.Get:
		return check.Unknown
	case code == api.CodeUnavailable, code == "" && (op == check.Get || neverConnected(err)):
		return check.NoEffect
	default:
		return check.Misjudged
	}
}

// neverConnected reports whether a call found its daemon dead. One that dies
// during TCP's handshake resets the connection in place of refusing it.
func neverConnected(err error) bool {
	failed, ok := errors.AsType[*os.SyscallError](err)
	return ok && failed.Syscall == "connect" && (errors.Is(err, syscall.ECONNREFUSED) || errors.Is(err, syscall.ECONNRESET))
}
