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
	check    string // the only check that is left on; or a test, if the seeds do not meet the rule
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
	{"differing digests start a repair", "replica/replica.go", " || c.repair.step != inSync", "", converged, 2},

	{"a starved node withdraws", "link/starve.go", "case !s.withdrawn && spared:", "case false:", prompt, 5},
	{"a stuck link is dropped", "link/liveness.go", "case l.stuck():", "case false:", prompt, 5},
	{"a link that is dropped again is held down", "link/holddown.go", "r.drops > 1", "false", prompt, 5},
	{"a link that keeps failing is held down", "link/holddown.go", "r.failures > allowedFailures", "false", prompt, 5},
	{"a repair fits the narrowest link", "replica/repair.go", "minRepairBytes), maxRepairBytes)", "maxRepairBytes), maxRepairBytes)", prompt, 5},
	{"a node whose disk hangs does not lead", "replica/leader.go", " || c.storage.disk == hung", "", prompt, 5},
	{"only a current member votes", "replica/primary.go", "c.join.stage == member && c.history.standing == current", "true", linearizable, 1},
	{"the primary state is not chosen by progress", "replica/decision.go", "primaryOf(inputs, d.differ)", "releasedPrimary(inputs)", linearizable, 1},
	{"the search scales with the round", "replica/join.go", "max(searchTime, searchRounds*round)", "searchTime", linearizable, 1},
	{"a tombstone waits for a missing member", "replica/missing.go", " && len(r.Missing()) == 0", "", buried, 1},
	{"a node that has never served heeds Expect", "replica/join.go", "d.members < c.cfg.Expect", "false", gated, 1},
	{"a write is not applied in too small a group", "replica/minimum.go", "a.members >= in.minMembers", "true", gated, 1},
	{"too small a group has no leader", "replica/leader.go", " && d.members >= in.minMembers", "", gated, 1},
	{"a node that keeps losing gets a turn", "replica/turns.go", "y != nil && y.to != c.e.Name()", "y != nil && false", fair, 1},
	{"a run with a released member follows its rules", "replica/leader.go", "if d.released {", "if d.released && d.inputs[d.me].released {", oneAnswer, 1},

	{"a late link is dropped, and not just sealed", "rounds/run.go", "(r.lasting || now < due+lateRounds*length)", "now < due+lateRounds*length", "TestNodeSealedForLateness", 0},
	{"the search counts only time in which the process ran", "link/endpoint.go", "return e.now - e.asleep", "return e.now", "TestNodeThatIsPausedAsItJoins", 0},
	{"a large entry crosses in pieces", "replica/pieces.go", "return ps.allowed && (", "return false && (", "TestLargestValueCrosses", 0},
	{"a pass begins where the last one ended", "replica/repair.go", "uint8(s.from>>8) + uint8(i)", "uint8(i)", "TestEveryKeyCrosses", 0},
	{"the longer-sitting leader stays", "replica/leader.go", "c.e.Now()-c.group.ledSince", "0", "TestTheLeaderOfAPair", 0},
	{"the younger of two namesakes stops", "replica/replica.go", "(ev.Younger || !c.join.ever)", "!c.join.ever", "TestTheYoungerOfTwo", 0},
	{"rosters that differ are merged", "replica/missing.go", "	if r.share {", "	if false {", converged, 1},
}

func TestEachBrokenRuleIsCaught(t *testing.T) {
	for _, m := range mutants {
		t.Run(m.rule, func(t *testing.T) {
			args, sign := []string{"-run", "Seeds", ".", "-first", strconv.Itoa(m.first), "-seeds", "1000", "-only", m.check}, "replay with -seed"
			if strings.HasPrefix(m.check, "Test") {
				args, sign = []string{"-run", m.check, "../cases"}, "--- FAIL: "+m.check
			}
			cmd := exec.CommandContext(t.Context(), "go", append([]string{"test", "-overlay", m.overlay(t), "-vet=off"}, args...)...)
			out, err := cmd.CombinedOutput()
			if _, exited := errors.AsType[*exec.ExitError](err); !exited || !strings.Contains(string(out), sign) {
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
