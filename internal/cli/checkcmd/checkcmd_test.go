package checkcmd

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
	"github.com/agreed/agreed/internal/cli"
	"github.com/agreed/agreed/internal/whatif/results"
	"github.com/agreed/agreed/internal/whatif/scenario"
	"github.com/agreed/agreed/internal/whatif/simcheck"
)

func execute(ctx context.Context, cmd *cobra.Command, args ...string) (status int, stdout, stderr string) {
	var out, errOut strings.Builder
	cmd.SetArgs(append([]string{}, args...)) // nil would mean the test's own
	cmd.SetOut(&out)
	cmd.SetErr(&errOut)
	return cli.Execute(ctx, cmd), out.String(), errOut.String()
}

func TestCheckSaysWhatItCovered(t *testing.T) {
	// One node sends nothing. Two send four frames, any of which may be lost.
	args := []string{"--algorithm", "gap", "--nodes", "2", "--lost", "1", "--random", "5", "--seed", "9"}
	for flag, want := range map[string]string{
		"--json=false": "gap   ok  6 runs on 2 graphs, 5 random runs from seed 9\n",
		"--json":       `{"algorithm":"gap","ok":true,"graphs":2,"exhaustive_runs":6,"random_runs":5,"seed":9}` + "\n",
	} {
		if status, got, stderr := execute(t.Context(), Check(), append(args, flag)...); status != 0 || got != want {
			t.Errorf("exit %d, printed %q and %q; want %q", status, got, stderr, want)
		}
	}
	if _, got, _ := execute(t.Context(), Check(), "--nodes", "2", "--random", "0"); strings.Count(got, " ok ") != 6 {
		t.Errorf("not all six were checked:\n%s", got)
	}
}

// oneRoundFast runs fast with too small a bound, which the search must notice.
func oneRoundFast() *cobra.Command {
	return (&check{Options: simcheck.Options{Nodes: 4, Run: func(ctx context.Context, cfg sim.Config) (*sim.Result, error) {
		cfg.Bound = 1
		return sim.Run(ctx, cfg)
	}}}).command()
}

func TestCheckPrintsAFailureAsAScenarioAndNothingElse(t *testing.T) {
	status, stdout, stderr := execute(t.Context(), oneRoundFast())
	if status != 1 || !strings.Contains(stderr, "fast broke flooding") {
		t.Fatalf("exit %d: %s", status, stderr)
	}
	s, err := scenario.Parse([]byte(stdout))
	if err != nil || s.Algorithm != agreement.Fast || len(s.Graph.Links) != 2 {
		t.Fatalf("%v:\n%s", err, stdout)
	}
	s.Bound = 1
	if run, err := s.Play(t.Context(), nil); err != nil || len(run.Broken) == 0 {
		t.Errorf("the replay shows no fault: %v", err)
	}

	_, stdout, _ = execute(t.Context(), oneRoundFast(), "--json", "--algorithm", "fast")
	var l line
	if err := json.Unmarshal([]byte(stdout), &l); err != nil || l.OK {
		t.Fatalf("%v: %s", err, stdout)
	}
	if _, err := scenario.Parse(l.Scenario); err != nil {
		t.Error(err)
	}
}

func TestWrongUsageExitsTwoAndNamesTheFlag(t *testing.T) {
	for _, tc := range []struct {
		cmd        *cobra.Command
		args, want string
	}{
		{Check(), "--nodes 8", "--nodes is 8; give 0 to 7"},
		{Check(), "--lost -1", "--lost is -1"},
		{Check(), "--random -1", "--random is -1"},
		{Check(), "--nodes 0 --random 0", "nothing to check"},
		{Check(), "--algorithm gap,raft", `--algorithm: unknown algorithm "raft"`},
		{Results(), "", "--out is missing"},
		{Results(), "--out check.go", "--out: mkdir check.go"},
	} {
		if status, _, stderr := execute(t.Context(), tc.cmd, strings.Fields(tc.args)...); status != 2 || !strings.Contains(stderr, tc.want) {
			t.Errorf("%s: exit %d, %q; want %q", tc.args, status, stderr, tc.want)
		}
	}
}

func TestAnInterruptedCommandFailsAndWritesNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if status, stdout, _ := execute(ctx, Check()); status != 1 || stdout != "" {
		t.Errorf("check: exit %d, printed %q", status, stdout)
	}
	dir := t.TempDir()
	status, _, _ := execute(ctx, Results(), "--out", dir)
	if files, _ := os.ReadDir(dir); status != 1 || len(files) > 0 {
		t.Errorf("results: exit %d, wrote %v", status, files)
	}
}

func TestThePublishedResultsAreTodays(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	if status, _, stderr := execute(t.Context(), Results(), "--out", dir); status != 0 {
		t.Fatalf("exit %d: %s", status, stderr)
	}
	for _, name := range []string{results.PageFile, results.PlotFile} {
		fresh, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		published, err := os.ReadFile(filepath.Join("../../../docs", name))
		if err != nil || !bytes.Equal(fresh, published) {
			t.Errorf("docs/%s is out of date (%v); run: go run ./cmd/agreed sim results --out docs", name, err)
		}
	}
}
