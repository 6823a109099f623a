package counter

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"weak"

	"github.com/agreed/agreed/node"
)

// lives has the life of each node that has added, until that node is collected.
var lives = struct {
	sync.Mutex
	of map[weak.Pointer[node.Node]]*life
}{of: map[weak.Pointer[node.Node]]*life{}}

// A life is one start of a node. Its id is random, and never stored: a node that
// was restored from a backup would otherwise write over what it has added since.
//
// Its key of a counter takes one write at a time, so the additions that come
// meanwhile share the next.
type life struct {
	id     string
	mu     sync.Mutex
	queues map[string][]*addition // by counter; there is an entry while a goroutine writes it
}

// An addition is one call of Add.
type addition struct {
	delta int64
	batch *batch // that has taken it, if one has
	stage stage
	done  chan struct{}
	total int64
	err   error
}

// A stage says whether an addition can still be taken back. It moves once, under
// its life's lock, from pending to one of the others.
type stage uint8

const (
	pending   stage = iota
	offered         // it is part of a value that was handed to the node
	withdrawn       // its caller gave up before that
)

// errNothingToAdd stops a write whose additions were all withdrawn, or overflow.
var errNothingToAdd = errors.New("nothing to add")

// A batch is the additions of one write, which is given up when all their callers have.
type batch struct {
	callers int
	cancel  context.CancelFunc
}

func lifeOf(n *node.Node) *life {
	key := weak.Make(n)
	lives.Lock()
	defer lives.Unlock()
	if lives.of[key] == nil {
		lives.of[key] = &life{id: fmt.Sprintf("%0*x", lifeDigits, rand.Uint64()), queues: map[string][]*addition{}}
		runtime.AddCleanup(n, func(key weak.Pointer[node.Node]) {
			lives.Lock()
			defer lives.Unlock()
			delete(lives.of, key)
		}, key)
	}
	return lives.of[key]
}

func (l *life) add(ctx context.Context, n *node.Node, name string, delta int64) (int64, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	a := &addition{delta: delta, done: make(chan struct{})}
	l.mu.Lock()
	queue, writing := l.queues[name]
	if l.queues[name] = append(queue, a); !writing {
		go l.drain(n, name) // it ends with the last addition, whose caller waits or has cancelled it
	}
	l.mu.Unlock()
	select {
	case <-a.done:
		return a.total, a.err
	case <-ctx.Done():
		return l.giveUp(name, a, ctx.Err())
	}
}

// giveUp ends an addition whose caller will wait no longer.
func (l *life) giveUp(name string, a *addition, cause error) (int64, error) {
	l.mu.Lock()
	b := a.batch
	if b == nil {
		l.queues[name] = slices.DeleteFunc(l.queues[name], func(o *addition) bool { return o == a })
		l.mu.Unlock()
		return 0, cause
	}
	if a.stage == pending {
		a.stage = withdrawn
	}
	b.callers--
	last, takenBack := b.callers == 0, a.stage == withdrawn
	l.mu.Unlock()
	if last { // only then can the write be stopped, and say whether it had left
		b.cancel()
		<-a.done
	}
	if takenBack {
		return 0, cause
	}
	select {
	case <-a.done:
		if !errors.Is(a.err, context.Canceled) {
			return a.total, a.err
		}
		if !errors.Is(a.err, node.ErrOutcomeUnknown) {
			return 0, cause
		}
	default:
	}
	return 0, fmt.Errorf("%w: %w", node.ErrOutcomeUnknown, cause)
}

// drain writes a counter's additions until none waits.
func (l *life) drain(n *node.Node, name string) {
	for {
		l.mu.Lock()
		additions := l.queues[name]
		if l.queues[name] = nil; len(additions) == 0 {
			delete(l.queues, name)
			l.mu.Unlock()
			return
		}
		ctx, cancel := context.WithCancel(context.Background())
		b := &batch{len(additions), cancel}
		for _, a := range additions {
			a.batch = b
		}
		l.mu.Unlock()

		err := l.write(ctx, n, name, additions)
		cancel()
		for _, a := range additions {
			if a.err == nil && err != nil {
				a.total, a.err = 0, err
			}
			close(a.done)
		}
	}
}

// write adds those of the additions that do not overflow, and gives each its total.
// It starts from what the key holds, and not from what this life last wrote, so an
// earlier write with an unknown outcome counts only if it was applied.
func (l *life) write(ctx context.Context, n *node.Node, name string, additions []*addition) error {
	key := name + separator + l.id
	_, err := n.Update(ctx, key, func(old node.Decision, _ bool) ([]byte, error) {
		all, err := read(ctx, n, name)
		if err != nil {
			return nil, err
		}
		if all[key], err = partOf(old); err != nil {
			return nil, err
		}
		if !l.offer(name, additions, all[key], all.sum()) {
			return nil, errNothingToAdd
		}
		return all[key].Append(nil, 10), nil
	})
	return err
}

// offer adds to own each addition that is still wanted and that fits the total, and
// reports whether there was one.
func (l *life) offer(name string, additions []*addition, own, total *big.Int) (some bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, a := range additions {
		if a.stage == withdrawn {
			continue
		}
		delta := big.NewInt(a.delta)
		if a.total, a.err = fit(name, new(big.Int).Add(total, delta)); a.err != nil {
			continue
		}
		own.Add(own, delta)
		total.Add(total, delta)
		a.stage, some = offered, true
	}
	return some
}
