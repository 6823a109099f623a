// Package simcheck searches for an execution in which an algorithm breaks a
// promise: first among all small ones, then among random ones. What it finds,
// it shrinks.
//
// Every run uses Collect, since equal sets of inputs mean equal decisions
// whatever the inputs are, and passes its frames through the codec.
package simcheck

import (
	"context"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
	"github.com/agreed/agreed/internal/whatif/scenario"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// Options say how far to search.
type Options struct {
	Nodes       int  // every connected graph of up to this many nodes, at most MaxNodes,
	Lost        int  // under every pattern of up to this many lost frames
	EveryNaming bool // and every naming of its nodes, which orders ports and ol's links
	Random      int  // then this many drawn executions
	Seed        uint64

	// Progress, if set, is called after each execution. Calls do not overlap.
	Progress func(Progress)
	// Run stands in for sim.Run, if set.
	Run func(context.Context, sim.Config) (*sim.Result, error)
}

// Defaults is the search that `agreed sim check` makes unless told otherwise.
var Defaults = Options{Nodes: 5, Lost: 2, Random: 20_000, Seed: 1}

// Progress counts what has been searched.
type Progress struct {
	Graphs, AllGraphs int // searched, and to search
	Exhaustive        int // executions on those graphs
	Random            int // drawn executions
}

// A Report is the outcome of one algorithm's search.
type Report struct {
	Progress
	Failure *Failure // the first found, or nil
}

type checker struct {
	Options
	algorithm agreement.Algorithm
	graphs    []*topology.Graph

	mu      sync.Mutex
	report  Report
	failing sim.Config
	failed  int // the first job known to fail, or the number of jobs
}

// Check searches on all processors. Which failure it finds depends only on its
// arguments, though how much else it has searched by then does not.
func Check(ctx context.Context, algorithm agreement.Algorithm, opts Options) (Report, error) {
	c := &checker{Options: opts, algorithm: algorithm}
	if c.Run == nil {
		c.Run = sim.Run
	}
	for n := 1; n <= opts.Nodes; n++ {
		c.graphs = append(c.graphs, connected(n, opts.EveryNaming)...)
	}
	c.failed, c.report.AllGraphs = c.jobs(), len(c.graphs)
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for job := 0; c.wanted(job) && groupCtx.Err() == nil; job++ {
		group.Go(func() error { return c.do(groupCtx, job) })
	}
	err := group.Wait()
	switch {
	case err != nil:
	case c.failed < c.jobs():
		c.report.Failure, err = c.shrink(ctx, c.failing)
	default:
		err = ctx.Err()
	}
	return c.report, err
}

func (c *checker) jobs() int { return len(c.graphs) + c.Random }

func (c *checker) wanted(job int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return job < c.failed
}

// do searches one graph, or tries one drawn execution.
func (c *checker) do(ctx context.Context, job int) error {
	s := search{checker: c, counter: &c.report.Random}
	var err error
	if job < len(c.graphs) {
		s.counter = &c.report.Exhaustive
		s.cfg = c.config(scenario.New(c.graphs[job]))
		err = s.explore(ctx, nil, c.Lost)
	} else {
		s.cfg = c.config(Draw(c.Seed, job-len(c.graphs)))
		err = s.explore(ctx, nil, 0)
	}
	if err == nil {
		c.record(job, &s)
	}
	return err
}

func (c *checker) record(job int, s *search) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if s.bad != nil && job < c.failed {
		c.failed, c.failing = job, s.cfg
		c.failing.Drops, c.failing.Cuts = s.bad.Lost, nil
	}
	if job < len(c.graphs) {
		c.report.Graphs++
	}
}

// count adds an execution to one of the report's counters.
func (c *checker) count(counter *int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	*counter++
	if c.Progress != nil {
		c.Progress(c.report.Progress)
	}
}

func (c *checker) config(s *scenario.Scenario) sim.Config {
	cfg := s.Config()
	cfg.Algorithm, cfg.Collect = c.algorithm, true
	return cfg
}

func (c *checker) try(ctx context.Context, cfg sim.Config) (*sim.Result, fault, error) {
	res, err := c.Run(ctx, cfg)
	if err != nil {
		return nil, fault{}, err
	}
	return res, inspect(&cfg, res), nil
}
