package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/base/limits"
	"github.com/agreed/agreed/internal/driver/drive"
	"github.com/agreed/agreed/internal/driver/ratelog"
	"github.com/agreed/agreed/internal/protocol/link"
	"github.com/agreed/agreed/internal/protocol/logline"
	"github.com/agreed/agreed/internal/protocol/rounds"
	"github.com/agreed/agreed/internal/protocol/turn"
)

const (
	defaultWait = 10 * time.Second
	maxWait     = 365 * 24 * time.Hour
)

// ErrConfig is wrapped by every error about a Config, of this package or of
// package node.
var ErrConfig = errors.New("invalid configuration")

// Config describes one node of one agreement. Only Name is required.
// Cluster, Algorithm, Bound and Collect must be the same on every node.
type Config struct {
	// Name is this node's own: up to 128 bytes of UTF-8. It stands for one
	// process, so do not start it again while the others are still running.
	Name string
	// Cluster keeps apart agreements that share a network. Default: "default".
	Cluster string
	// Peers are this node's links, which need not be everyone. Each peer must
	// list this node too. The node's own name among them is ignored.
	Peers []Peer

	// Input is what this node brings: up to 512 KiB. The greatest input wins.
	Input agreement.Value
	// Collect makes the decision hold every input, not only the greatest.
	Collect bool
	// Algorithm defaults to agreement.Gap.
	Algorithm agreement.Algorithm
	// Bound is for agreement.Fast, which needs one; see agreement.Config.
	Bound int

	// Round is the silence after which a link has failed. Default: 200 ms.
	Round time.Duration
	// Wait is how long peers have to appear. Only a missing peer costs all of
	// it, except under agreement.OL, which starts when it ends. Default: 10 s.
	Wait time.Duration

	// Keys are the secrets that this node accepts; it sends with the first.
	// With none, anyone who can reach the transport can take part.
	Keys []Key
	// Logger is told of links that are refused. Default: silence.
	Logger hclog.Logger
}

// A Result is what one node decided, and what it saw fail on the way.
type Result struct {
	agreement.Decision
	// Failed are this node's own links that failed, by peer.
	Failed []FailedLink
}

// A FailedLink is a link that lost a frame, or never came up.
type FailedLink struct {
	Peer  string
	Cause string // for people to read
}

// Run makes one agreement. It returns once this node has decided, and its
// peers have what they need from it. A link that fails is no error.
//
// Run opens t, and always closes it.
func Run(ctx context.Context, t Transport, cfg Config) (Result, error) {
	if t == nil {
		return Result{}, fmt.Errorf("%w: no transport is given", ErrConfig)
	}
	defer func() { _ = t.Close() }() // the decision stands either way
	links := cfg.links()
	if err := cmp.Or(links.Check(), cfg.check()); err != nil {
		return Result{}, fmt.Errorf("%w: %w", ErrConfig, err)
	}
	if err := ctx.Err(); err != nil {
		return Result{}, err
	}
	log := ratelog.New(cfg.Logger)
	defer log.Close()

	r := &oneShot{e: link.New(links, t.MaxPacket()), log: log, done: make(chan struct{})}
	var err error
	r.once, err = rounds.NewOnce(r.e, agreement.Config{
		Name: cfg.Name, Algorithm: cfg.Algorithm, Bound: cfg.Bound, Collect: cfg.Collect,
		Input: agreement.Value{Rank: cfg.Input.Rank, Data: slices.Clone(cfg.Input.Data)},
	}, cmp.Or(cfg.Wait, defaultWait))
	if err != nil {
		return Result{}, fmt.Errorf("%w: %w", ErrConfig, err)
	}
	d := drive.New[Packet](t, r.e, r.turn, log)
	if err := d.Start(links.Cluster); err != nil {
		return Result{}, err
	}
	select {
	case <-r.done:
	case <-ctx.Done():
	}
	d.Stop()
	if !r.ended {
		return Result{}, ctx.Err()
	}
	return r.result, r.err
}

func (cfg *Config) links() link.Config {
	kind := "once"
	if cfg.Collect {
		kind = "collect"
	}
	return link.Config{
		Name: cfg.Name, Cluster: cfg.Cluster, Protocol: rounds.Protocol(kind, cfg.Algorithm, cfg.Bound),
		Round: cfg.Round, Keys: link.Keys(cfg.Keys), Peers: link.Peers(cfg.Peers),
	}
}

func (cfg *Config) check() error {
	if n := len(cfg.Input.Data); n > limits.Value {
		return fmt.Errorf("value is %d bytes long; the limit is %d", n, limits.Value)
	}
	if cfg.Wait < 0 || cfg.Wait > maxWait {
		return fmt.Errorf("wait is %v; it must be from 0 to %v", cfg.Wait, maxWait)
	}
	return rounds.CheckAlgorithm(cfg.Algorithm, cfg.Bound)
}

// A oneShot is the state of Run that the driver turns.
type oneShot struct {
	e    *link.Endpoint
	once *rounds.Once
	log  *ratelog.Logger

	linked bool
	ended  bool
	result Result
	err    error
	done   chan struct{}
}

func (r *oneShot) turn(drained bool) time.Duration {
	if r.ended {
		return turn.Never
	}
	for ev, ok := r.e.Next(); ok; ev, ok = r.e.Next() {
		if ev.Kind == link.NameTaken && !r.linked {
			r.end(fmt.Errorf("%w: %q knows another live node named %q", ErrConfig, ev.Peer, r.e.Name()))
			return turn.Never
		}
		r.linked = r.linked || ev.Kind == link.Up
		if line, worth := logline.ForLink(&ev, hclog.Debug); worth {
			r.log.Log(line)
		}
		r.once.Handle(&ev)
	}
	deadline := r.once.Advance(drained)
	if r.once.Done() {
		r.result.Decision, _ = r.once.Decision()
		for _, l := range r.once.Failed() {
			r.result.Failed = append(r.result.Failed, FailedLink(l))
		}
		r.end(nil)
	}
	return deadline
}

func (r *oneShot) end(err error) {
	r.ended, r.err = true, err
	close(r.done)
}
