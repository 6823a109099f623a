// Package checkcmd holds the commands that test the algorithms themselves:
// "agreed sim check" and "agreed sim results".
package checkcmd

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/base/safetext"
	"github.com/agreed/agreed/internal/cli/progress"
	"github.com/agreed/agreed/internal/settings"
	"github.com/agreed/agreed/internal/whatif/simcheck"
)

// maxRandom keeps the count of jobs within an int on any platform.
const maxRandom = 1_000_000_000

type check struct {
	simcheck.Options
	algorithms     []string
	json           bool
	stdout, stderr io.Writer
}

// Check returns the command "check".
func Check() *cobra.Command { return (&check{Options: simcheck.Defaults}).command() }

func (c *check) command() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Search for a run in which an algorithm breaks a promise",
		Long: `Run the algorithms on every connected graph up to a size, under every pattern of
up to a number of lost frames, and then on random graphs and detours. Each run is
judged on termination, validity, agreement and its bounds, and compared with plain
flooding where the two must match.

The first failure ends the search. It is shrunk and printed as a scenario, which
"agreed sim" replays; the scenario is then all that is printed.

Exit status: 0 nothing was found, 1 a failure was, 2 wrong usage.`,
		Example: `  agreed sim check --nodes 4 --random 1000
  agreed sim check --algorithm es,ol --nodes 4 --lost 3 --every-naming
  agreed sim check --nodes 0 --random 1000000 --seed 7`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			c.stdout, c.stderr = cmd.OutOrStdout(), cmd.ErrOrStderr()
			algorithms, err := c.vet()
			if err != nil {
				return settings.Usage(err)
			}
			return c.run(cmd.Context(), algorithms)
		},
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.StringSliceVar(&c.algorithms, "algorithm", nil, "check only these `names`, of gap, fast, sm, lm, es and ol")
	f.IntVar(&c.Nodes, "nodes", c.Nodes, fmt.Sprintf("try every connected graph of up to this `number` of nodes, at most %d", simcheck.MaxNodes))
	f.IntVar(&c.Lost, "lost", c.Lost, "try every pattern of up to this `number` of lost frames")
	f.BoolVar(&c.EveryNaming, "every-naming", false, "try each graph under every naming of its nodes, not one: 25 times the graphs, up to 5 nodes")
	f.IntVar(&c.Random, "random", c.Random, "then try this `number` of random graphs and detours")
	f.Uint64Var(&c.Seed, "seed", c.Seed, "the `number` that decides the random runs")
	f.BoolVar(&c.json, "json", false, "print a line of JSON for each algorithm")
	return cmd
}

// vet checks the flags, and returns the algorithms that they name.
func (c *check) vet() ([]agreement.Algorithm, error) {
	switch {
	case c.Nodes < 0 || c.Nodes > simcheck.MaxNodes:
		return nil, fmt.Errorf("--nodes is %d; give 0 to %d", c.Nodes, simcheck.MaxNodes)
	case c.Lost < 0:
		return nil, fmt.Errorf("--lost is %d; give 0 or more", c.Lost)
	case c.Random < 0 || c.Random > maxRandom:
		return nil, fmt.Errorf("--random is %d; give 0 to %d", c.Random, maxRandom)
	case c.Nodes == 0 && c.Random == 0:
		return nil, errors.New("--nodes and --random are both 0, which leaves nothing to check; raise one")
	case len(c.algorithms) == 0:
		return agreement.Algorithms(), nil
	}
	algorithms := make([]agreement.Algorithm, len(c.algorithms))
	for i, name := range c.algorithms {
		var err error
		if algorithms[i], err = agreement.ParseAlgorithm(strings.TrimSpace(name)); err != nil {
			return nil, fmt.Errorf("--algorithm: %w", err)
		}
	}
	return algorithms, nil
}

func (c *check) run(ctx context.Context, algorithms []agreement.Algorithm) error {
	meter := progress.New(c.stderr)
	var passed bytes.Buffer // held back, so that a failure's scenario stands alone
	for _, a := range algorithms {
		c.Progress = func(p simcheck.Progress) {
			meter.Show("%v: %d runs; %d of %d graphs, %d of %d random", a, p.Exhaustive+p.Random, p.Graphs, p.AllGraphs, p.Random, c.Random)
		}
		report, err := simcheck.Check(ctx, a, c.Options)
		meter.Clear()
		if ctx.Err() != nil {
			return fmt.Errorf("stopped before %v was checked", a)
		} else if err != nil {
			return fmt.Errorf("%v: %w", a, err)
		}
		if err := c.print(&passed, a, report); err != nil {
			return err
		}
		if f := report.Failure; f != nil {
			return fmt.Errorf("%v broke %s; replay the scenario with 'agreed sim FILE'", a, f.Reasons[0])
		}
	}
	_, err := passed.WriteTo(c.stdout)
	return err
}

type line struct {
	Algorithm  string          `json:"algorithm"`
	OK         bool            `json:"ok"`
	Graphs     int             `json:"graphs"`
	Exhaustive int             `json:"exhaustive_runs"`
	Random     int             `json:"random_runs"`
	Seed       uint64          `json:"seed"`
	Scenario   json.RawMessage `json:"scenario,omitempty"`
}

func (c *check) print(passed io.Writer, a agreement.Algorithm, r simcheck.Report) (err error) {
	l := line{a.String(), r.Failure == nil, r.Graphs, r.Exhaustive, r.Random, c.Seed, nil}
	if r.Failure != nil {
		l.Scenario = r.Failure.Scenario.JSON()
	}
	switch {
	case c.json:
		return safetext.PrintJSON(c.stdout, l)
	case l.OK:
		_, err = fmt.Fprintf(passed, "%-4s  ok  %d runs on %d graphs, %d random runs from seed %d\n", a, r.Exhaustive, r.Graphs, r.Random, c.Seed)
	default:
		_, err = c.stdout.Write(l.Scenario)
	}
	return err
}
