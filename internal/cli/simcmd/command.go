// Package simcmd is the command "agreed sim": one what-if run on a network.
package simcmd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/base/safetext"
	"github.com/agreed/agreed/internal/cli/progress"
	"github.com/agreed/agreed/internal/settings"
	"github.com/agreed/agreed/internal/whatif/scenario"
	"github.com/agreed/agreed/internal/whatif/topology"
)

type options struct {
	scenarioPath, topologyPath, graph string

	cuts, drops []string
	fail        share
	failBy      int
	seed        uint64

	algorithm string
	bound     int
	collect   bool
	compare   bool

	json, everyNode   bool
	svgPath, savePath string

	given          func(flag string) bool
	stdout, stderr io.Writer
}

// Command returns the command, without its subcommands.
func Command() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "sim [SCENARIO]",
		Short: "Simulate an agreement on a network whose links fail",
		Long: `Simulate one agreement with the real algorithms and frames, and check its promises.

The network is one of:
  SCENARIO          a JSON or YAML file with links, inputs and lost frames
  --topology FILE   GraphML, or a list of links with two names on each line
  --graph SPEC      ` + strings.Join(topology.Forms()[:5], "  ") + `
                    ` + strings.Join(topology.Forms()[5:], "  ") + `
With --topology or --graph, a node's input is its position, from 1.
The greatest input wins.

Exit status: 0 every promise and expect was kept, 1 one was broken, 2 wrong usage or input.`,
		Example: `  agreed sim --graph ring:8 --cut 1,2 --cut 5,6@2
  agreed sim --graph grid:5x8 --fail 0.2 --compare
  agreed sim --topology Abilene.graphml --fail 0.2 --seed 7 --svg run.svg --save run.json
  agreed sim run.json --algorithm es --json`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			o.given, o.stdout, o.stderr = cmd.Flags().Changed, cmd.OutOrStdout(), cmd.ErrOrStderr()
			if len(args) > 0 {
				o.scenarioPath = args[0]
			}
			return o.run(cmd.Context())
		},
	}
	o.register(cmd)
	return cmd
}

func (o *options) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.SortFlags = false
	f.StringVar(&o.topologyPath, "topology", "", "read the network from a `file`: GraphML or a list of links")
	f.StringVar(&o.graph, "graph", "", "generate the network from a `spec`, such as grid:3x4")
	f.StringArrayVar(&o.cuts, "cut", nil, "fail the link `A,B[@ROUND]` for good, by names or labels; repeatable")
	f.StringArrayVar(&o.drops, "drop", nil, "lose the one frame `FROM,TO[@ROUND]`; repeatable")
	f.Var(&o.fail, "fail", "cut this share of the links at random, such as 0.2 or 20%")
	f.IntVar(&o.failBy, "fail-by", 0, "the last `round` in which a random cut may begin (default: half the diameter)")
	f.Uint64Var(&o.seed, "seed", 1, "the `number` that decides random cuts and graphs")
	f.StringVar(&o.algorithm, "algorithm", "", "the algorithm's `name`: gap, fast, sm, lm, es or ol (default: the scenario's, or gap)")
	f.BoolVar(&o.compare, "compare", false, "run all six algorithms, and compare them")
	f.IntVar(&o.bound, "bound", 0, "for fast: the `stretch` to allow for (default: the number of nodes less one)")
	f.BoolVar(&o.collect, "collect", false, "decide on every input heard, not only the greatest")
	f.BoolVar(&o.json, "json", false, "print the result as JSON")
	f.BoolVar(&o.everyNode, "every-node", false, "print a row for each node, however many there are")
	f.StringVar(&o.svgPath, "svg", "", "draw the run in this `file`")
	f.StringVar(&o.savePath, "save", "", "save the run in this `file`, as a scenario that replays it")
	cmd.MarkFlagsMutuallyExclusive("algorithm", "compare")
}

func (o *options) run(ctx context.Context) error {
	s, err := o.load()
	if err == nil {
		err = o.checkOutputPaths()
	}
	if err != nil {
		return settings.Usage(err)
	}
	runs, err := o.play(ctx, s)
	if err != nil {
		return err
	}
	// The files come first: a reader that closes the pipe ends the process.
	filesErr := o.writeFiles(runs, s.Algorithm)
	return errors.Join(filesErr, o.print(runs), verdict(runs))
}

func (o *options) play(ctx context.Context, s *scenario.Scenario) ([]*scenario.Run, error) {
	algorithms := []agreement.Algorithm{s.Algorithm}
	if o.compare {
		algorithms = agreement.Algorithms()
	}
	// Under all but fast, a frame on each link can tell of every node.
	const large = 5_000_000
	if len(s.Inputs)*len(s.Graph.Links) > large && (o.compare || s.Collect || s.Algorithm != agreement.Fast) {
		o.note("a network this large can take minutes and gigabytes, most of all under es and ol")
	}
	meter := progress.New(o.stderr)
	defer meter.Clear()
	var runs []*scenario.Run
	for _, algorithm := range algorithms {
		variant := *s
		variant.Algorithm = algorithm
		run, err := variant.Play(ctx, func(round, halted int) {
			meter.Show("%v: round %d, %d of %d nodes halted", algorithm, round, halted, len(s.Inputs))
		})
		if ctx.Err() != nil {
			return nil, fmt.Errorf("stopped before %v had finished", algorithm)
		} else if err != nil {
			return nil, fmt.Errorf("%v: %w", algorithm, err)
		}
		runs = append(runs, run)
	}
	return runs, nil
}

func (o *options) print(runs []*scenario.Run) error {
	switch {
	case o.json && o.compare:
		reports := make([]report, len(runs))
		for i, run := range runs {
			reports[i] = reportOf(run)
		}
		return safetext.PrintJSON(o.stdout, reports)
	case o.json:
		return safetext.PrintJSON(o.stdout, reportOf(runs[0]))
	}
	var p page
	p.heading(o.source(), &runs[0].Scenario)
	if o.compare {
		p.comparison(runs)
	} else {
		p.run(runs[0], o.everyNode)
	}
	_, err := p.WriteTo(o.stdout)
	return err
}

func (o *options) note(text string) {
	_, _ = fmt.Fprintln(o.stderr, "agreed: note:", safetext.Line(text))
}

// verdict is the error that makes the command exit 1.
func verdict(runs []*scenario.Run) error {
	for _, run := range runs {
		if len(run.Broken) == 0 {
			continue
		}
		more := ""
		if len(run.Broken) > 1 {
			more = fmt.Sprintf(" (and %d more)", len(run.Broken)-1)
		}
		return fmt.Errorf("%v broke %.300s%s", run.Scenario.Algorithm, run.Broken[0], more)
	}
	return nil
}
