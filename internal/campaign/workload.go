//go:build linux

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/campaign/check"
	"github.com/agreed/agreed/internal/campaign/lab"
	"github.com/agreed/agreed/internal/client"
)

// The kinds of key. On all but the free ones, each write names the one that it
// goes over.
const (
	freeKeys  = "free/"  // shared by all workers, for every kind of call
	chainKeys = "chain/" // shared, proposed and then only replaced
	ownKeys   = "own/"   // written once by one worker, and perhaps deleted

	sharedKeys     = 4 // of each kind
	workersPerNode = 2
	mostThinking   = 10 * time.Millisecond
)

// A workload keeps calls going on every node, and records them.
type workload struct {
	workers []*worker
	quit    context.CancelFunc
	running sync.WaitGroup
}

func startWorkload(ctx context.Context, l *lab.Lab, prefix string, seed uint64) (*workload, error) {
	w := &workload{}
	epoch := time.Now()
	for i, node := range slices.Repeat(l.Nodes, workersPerNode) {
		c, err := l.Client(node)
		if err != nil {
			return nil, err
		}
		w.workers = append(w.workers, &worker{id: i, node: node, client: c, prefix: prefix, epoch: epoch, random: rand.New(rand.NewPCG(seed, uint64(i)))})
	}
	var working context.Context
	working, w.quit = context.WithCancel(ctx)
	for _, each := range w.workers {
		w.running.Go(func() {
			for sleep(working, time.Duration(each.random.Int64N(int64(mostThinking)))) == nil {
				each.act(ctx) // the call in progress is left to end by itself
			}
		})
	}
	return w, nil
}

// stop waits for the calls in progress, and returns all the calls.
func (w *workload) stop() []check.Call {
	w.quit()
	w.running.Wait()
	return w.takeCalls()
}

// readBack reads each shared key through each worker, so that a history ends with
// what the nodes settled on.
func (w *workload) readBack(ctx context.Context) []check.Call {
	for _, each := range w.workers {
		for i := range sharedKeys {
			each.call(ctx, check.Get, fmt.Sprint(each.prefix, freeKeys, i), api.Decision{})
			each.call(ctx, check.Get, fmt.Sprint(each.prefix, chainKeys, i), api.Decision{})
		}
		each.client.Close()
	}
	return w.takeCalls()
}

func (w *workload) takeCalls() []check.Call {
	var all []check.Call
	for _, each := range w.workers {
		all, each.calls = append(all, each.calls...), nil
	}
	slices.SortFunc(all, func(a, b check.Call) int { return cmp.Compare(a.Start, b.Start) })
	return all
}

// A worker makes one call at a time, on one node.
type worker struct {
	id     int
	node   string
	client *client.Client
	prefix string
	epoch  time.Time
	random *rand.Rand
	calls  []check.Call
}

func (w *worker) act(ctx context.Context) {
	var none api.Decision
	free := fmt.Sprint(w.prefix, freeKeys, w.random.IntN(sharedKeys))
	switch dice := w.random.IntN(100); {
	case dice < 2:
		key := fmt.Sprint(w.prefix, ownKeys, w.id, "/", len(w.calls))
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
		c.Value = fmt.Sprintf("w%d.%d", w.id, len(w.calls))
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
		_ = sleep(ctx, 5*mostThinking) // its daemon is probably down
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
	case code == api.CodeUnavailable, code == "" && (op == check.Get || errors.Is(err, syscall.ECONNREFUSED)):
		return check.NoEffect
	default:
		return check.Misjudged
	}
}
