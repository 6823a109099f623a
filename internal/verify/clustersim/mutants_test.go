package clustersim

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// A mutant is the product with one rule broken. It exists only as an overlay
// for the go command, so the product has no switch that could break it.
type mutant struct {
	rule     string
	file     string
	old, new string
	check    string // the only check that is left on
	first    int    // the seed to try first; any other would do, but later
}

var mutants = []mutant{
	{"a read waits for the run in progress", "replica/replica.go", "!c.Serving() || c.Busy() ||", "!c.Serving() ||", linearizable, 4},
	{"a node joins its group before it serves", "replica/join.go", "!j.attempt.mayJoin(inputs, outcome.Ports)", "false", linearizable, 1},
	{"a write waits for a neighbour to take it", "replica/replica.go", "len(c.calls.inRun) > 0)", "false)", linearizable, 20},
	{"a write that may have left is never applied twice", "replica/call.go", "call.doubtful = true", "call.doubtful = false", linearizable, 61},
	{"a node that overslept joins again", "replica/replica.go", "c.restartJoining()", "", linearizable, 4},
	{"an outcome is shown only once it is stored", "replica/call.go", "c.cfg.Durable && call.needs", "false && call.needs", acknowledged, 21},
	{"a decision that loses is reported", "replica/apply.go", "!e.Covers(old)", "false", acknowledged, 3},
	{"differing digests start a repair", "replica/replica.go", " || c.repair.differ", "", converged, 2},
}

func TestEachBrokenRuleIsCaught(t *testing.T) {
	for _, m := range mutants {
		t.Run(m.rule, func(t *testing.T) {
			cmd := exec.CommandContext(t.Context(), "go", "test", "-overlay", m.overlay(t), "-vet=off", "-run", "Seeds",
				".", "-first", strconv.Itoa(m.first), "-seeds", "1000", "-only", m.check)
			out, err := cmd.CombinedOutput()
			if _, exited := errors.AsType[*exec.ExitError](err); !exited || !strings.Contains(string(out), "replay with -seed") {
				t.Fatalf("the check %q let it pass (error %v):\n%s", m.check, err, out)
			}
			t.Logf("%.600s", out)
		})
	}
}

func (m mutant) overlay(t *testing.T) string {
	t.Helper()
	original, _ := filepath.Abs(filepath.Join("../../protocol", m.file))
	source, err := os.ReadFile(original)
	if n := strings.Count(string(source), m.old); n != 1 {
		t.Fatalf("%s has %q %d times, want once (error %v)", m.file, m.old, n, err)
	}
	dir := t.TempDir()
	mutated, overlay := filepath.Join(dir, "mutated.go"), filepath.Join(dir, "overlay.json")
	index, _ := json.Marshal(map[string]map[string]string{"Replace": {original: mutated}})
	if err := errors.Join(
		os.WriteFile(mutated, []byte(strings.Replace(string(source), m.old, m.new, 1)), 0o600),
		os.WriteFile(overlay, index, 0o600),
	); err != nil {
		t.Fatal(err)
	}
	return overlay
}
