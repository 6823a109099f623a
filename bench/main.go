// Command bench measures agreed beside hashicorp/raft, JetStream's key-value
// store, and bare UDP packets. Only ratios within one run mean anything.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/agreed/agreed/bench/internal/measure"
	"github.com/agreed/agreed/bench/internal/system"
	"github.com/agreed/agreed/internal/cli"
	"github.com/agreed/agreed/internal/settings"
)

func main() { os.Exit(cli.Execute(context.Background(), command())) }

type options struct {
	measure.Settings
	profiles
	measures    []string
	sizes       []int
	json, quiet bool
}

func command() *cobra.Command {
	var o options
	long := "Measure agreed beside its peers: all nodes in this process, on loopback, with\n16-byte keys and 64-byte values. The measures are:\n"
	for _, m := range measure.All() {
		long += fmt.Sprintf("\n  %-9s %s", m.Name, m.About)
	}
	cmd := &cobra.Command{
		Use: "bench", Long: long, Args: cobra.NoArgs,
		Example: `  go run . --json
  go run . --measure all
  go run . --nodes 3,9,25,50
  go run . --disk /var/tmp --throughput 2s
  go run . --rtt 20ms --throughput 2s
  go run . --system agreed-udp --passes 1 --latency 10s --throughput 0 --cpuprofile cpu.out`,
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
		RunE: func(cmd *cobra.Command, _ []string) error {
			measures, err := o.check()
			if err != nil {
				return settings.Usage(err)
			}
			return o.profile(func() error { return o.run(cmd.Context(), measures, cmd.OutOrStdout(), cmd.ErrOrStderr()) })
		},
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.StringSliceVar(&o.measures, "measure", []string{measure.Writes}, "the `list` of measures to take, or all")
	f.StringSliceVar(&o.Systems, "system", system.Names(), "the `list` of systems")
	f.IntSliceVar(&o.sizes, "nodes", []int{measure.TargetNodes}, "the `list` of cluster sizes")
	f.StringVar(&o.Disk, "disk", "", "sync every write to files under this `folder` (default: state in memory)")
	f.DurationVar(&o.RTT, "rtt", 0, "add this round trip between nodes")
	f.DurationVar(&o.Round, "round", 0, "give agreed this round, not its default")
	f.IntVar(&o.Passes, "passes", 5, "how many turns each system gets; the median counts")
	f.DurationVar(&o.Latency, "latency", 300*time.Millisecond, "the time for one caller in a turn; 0 for none")
	f.DurationVar(&o.Throughput, "throughput", 400*time.Millisecond, "the time for many callers in a turn; 0 for none")
	f.IntVar(&o.Callers, "callers", 256, "how many callers measure throughput")
	f.BoolVar(&o.Spread, "spread", false, "put agreed's callers on all nodes, not on one")
	f.DurationVar(&o.Idle, "idle", 10*time.Second, "how long idle nodes are watched")
	f.IntVar(&o.Keys, "keys", 1_000_000, "how many keys a large store holds")
	f.BoolVar(&o.json, "json", false, "print a line of JSON for each result")
	f.BoolVar(&o.quiet, "quiet", false, "show no progress")
	f.StringVar(&o.cpu, "cpuprofile", "", "write a CPU profile to this `file`")
	f.StringVar(&o.allocations, "memprofile", "", "write a profile of allocations to this `file`")
	f.StringVar(&o.trace, "trace", "", "write an execution trace to this `file`")
	cmd.AddCommand(plotCommand())
	return cmd
}

// check returns the measures to take, unless a flag is wrong.
func (o *options) check() (measures []measure.Measure, err error) {
	known := []string{"all"}
	for _, m := range measure.All() {
		known = append(known, m.Name)
		if slices.Contains(o.measures, m.Name) || slices.Contains(o.measures, "all") {
			measures = append(measures, m)
		}
	}
	switch {
	case slices.Min(o.sizes) < 3 || slices.Max(o.sizes) > 256:
		return nil, errors.New("--nodes must be from 3 to 256")
	case min(o.Passes, o.Callers, o.Keys) < 1 || o.Idle <= 0:
		return nil, errors.New("--passes, --callers, --keys and --idle must be positive")
	case min(o.Latency, o.Throughput, o.RTT, o.Round) < 0:
		return nil, errors.New("--latency, --throughput, --rtt and --round cannot be negative")
	}
	if info, err := os.Stat(o.Disk); o.Disk != "" && (err != nil || !info.IsDir()) {
		return nil, fmt.Errorf("--disk: there is no folder %s", o.Disk)
	}
	return measures, errors.Join(checkNames("measure", o.measures, known), checkNames("system", o.Systems, system.Names()))
}

func checkNames(flag string, given, known []string) error {
	for _, name := range given {
		if !slices.Contains(known, name) {
			return fmt.Errorf("there is no %s %q; use %s", flag, name, strings.Join(known, ", "))
		}
	}
	return nil
}

func (o *options) run(ctx context.Context, measures []measure.Measure, stdout, stderr io.Writer) error {
	o.Progress = func(text string) {
		if !o.quiet {
			fmt.Fprintln(stderr, text)
		}
	}
	var all []measure.Row
	var failures error
	for _, m := range measures {
		for _, o.Nodes = range o.sizes {
			rows, err := m.Run(ctx, o.Settings)
			if ctx.Err() != nil {
				return errors.New("interrupted")
			}
			if err := printRows(stdout, rows, o.json); err != nil {
				return err
			}
			all, failures = append(all, rows...), errors.Join(failures, err)
		}
	}
	if len(all) == 0 && failures == nil {
		return settings.Usagef("none of those systems has those measures; get, scale, memory and heal are of %s", system.AgreedUDP)
	}
	if o.json {
		stdout = stderr // standard output is for the rows alone
	}
	return errors.Join(failures, printTargets(stdout, measure.Targets(all)))
}
