package simcmd

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/cli"
)

var files = map[string]string{
	"late.yaml": `links: [[a, b], [b, c]]
inputs: {a: 1, b: 2, c: 3}
drops: [{round: 1, from: c, to: b}]
expect: {a: 2, b: 2, c: 3}`,
	"wrong.yaml":  "links: [[a, b]]\ninputs: {a: red, b: blue}\nexpect: {a: blue, b: blue}",
	"stray.yaml":  "inputs: {a: 1}\nlinks: [[a, b]]",
	"escape.yaml": `{about: "\e[2J", links: [], inputs: {"\e[2J\u009b": "\e[2J\u202e"}}`,
	"towns.yaml": `links: [[a, b], [b, c]]
inputs: {a: 1, b: 2, c: 3, d: 4}
nodes: {a: {label: "Washington, DC"}, b: {label: Boston}, c: {label: Hub}, d: {label: Hub}}`,
	"links.csv": "from,to\nx,y\ny,z\n",
	"extra.csv": "x,y,10\n",
}

// inFolder moves the test to a folder that holds the files above.
func inFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func execute(ctx context.Context, args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	cmd := Command()
	cmd.SetOut(&out)
	cmd.SetErr(&errs)
	cmd.SetArgs(append([]string{}, args...))
	return cli.Execute(ctx, cmd), out.String(), errs.String()
}

func output(t *testing.T, args ...string) string {
	t.Helper()
	status, stdout, stderr := execute(t.Context(), args...)
	if status != cli.ExitDone {
		t.Fatalf("%q: status %d: %s", args, status, stderr)
	}
	return stdout
}

func TestStatusAndWords(t *testing.T) {
	inFolder(t)
	for _, c := range []struct {
		args   string
		status int
		want   string // in the output, once runs of spaces are one
	}{
		{"late.yaml", 0, "a 1 1 2 b 2 3 b 1 2 2 b 2 3 c 2 3 3 c 2 3 Failed links: b-c in round 1. Final graph: 2 components, stretch 2."},
		{"late.yaml --collect", 0, "c 2 3 3 c 2 3 b, c"},
		{"late.yaml --cut a,b", 0, "expect is not checked"},
		{"--topology links.csv", 0, "x 1 1 3 z"},
		{"--topology extra.csv", 0, "note: extra.csv: line 1: only the first two columns"},
		{"--graph complete:5", 0, "gap: 2 rounds"},
		{"--graph ring:12 --cut 1,2 --drop 07,06@3 --cut 3,4@99", 0, "01-02 in round 1, 06-07 in round 3. 1 cut link had no frame to lose."},
		{"--graph ring:40 --cut 1,2 --cut 11,12", 0, "MEMBERS 30 40 40 16-30 01, 12, 13 and 27 more 10 11 11 6-10 02, 03, 04 and 7 more"},
		{"--graph path:40 --fail 100% --fail-by 1", 0, "Not shown: 28 smaller components"},
		{"--graph path:40 --every-node", 0, "39 1 39 40 40"},
		{"--graph path:5 --algorithm fast --bound 2", 0, "Connected nodes disagree"},
		{"--graph path:5 --compare --bound 2", 0, "no agreement: raise --bound"},

		{"wrong.yaml", 1, `gap broke expect: "a" decided "red", not "blue" (and 1 more)`},
		{"wrong.yaml --json", 1, `"value":"red"`},
		{"wrong.yaml --compare", 1, "BROKEN by lm"},

		{"", 2, "no network is given"},
		{"late.yaml --graph ring:3", 2, "more than one network"},
		{"missing.json", 2, "missing.json"},
		{"stray.yaml", 2, `stray.yaml: line 2: a link names "b", which has no input`},
		{"links.csv", 2, "goes after --topology"},
		{"--topology late.yaml", 2, "a scenario goes without --topology"},
		{"late.yaml --algorithm raft", 2, `--algorithm: unknown algorithm "raft"`},
		{"late.yaml --algorithm es --compare", 2, "algorithm"},
		{"late.yaml --bound 0", 2, "--bound is 0"},
		{"late.yaml --fail 20", 2, "a share from 0 to 1"},
		{"late.yaml --fail NaN", 2, "a share from 0 to 1"},
		{"late.yaml --fail-by 3", 2, "give --fail too"},
		{"late.yaml --fail 1 --fail-by -1", 2, "--fail-by is -1"},
		{"late.yaml --cut a,c", 2, `"a" and "c" have no link`},
		{"late.yaml --cut a-b", 2, "two names with a comma"},
		{"late.yaml --drop a,b@0", 2, "the round is 0"},
		{"towns.yaml --cut b,hub", 2, "use one of their names: c, d"},
		{"late.yaml --save ./late.yaml", 2, "is the input"},
		{"late.yaml --svg nowhere/a.svg", 2, "there is no folder nowhere"},
		{"late.yaml --svg .", 2, "is a folder"},
		{"late.yaml --svg x --save x", 2, "the same file"},
	} {
		status, stdout, stderr := execute(t.Context(), strings.Fields(c.args)...)
		if all := strings.Join(strings.Fields(stdout+stderr), " "); status != c.status || !strings.Contains(all, c.want) {
			t.Errorf("%s: want status %d and %q, got status %d and\n%s%s", c.args, c.status, c.want, status, stdout, stderr)
		}
		if status == cli.ExitUsage && stdout != "" {
			t.Errorf("%s: wrong usage printed %q", c.args, stdout)
		}
	}
}

func TestTheJSONHasTheNamesThatScriptsUse(t *testing.T) {
	inFolder(t)
	got := output(t, "late.yaml", "--json", "--collect")
	for _, want := range []string{
		`{"algorithm":"gap","stretch":2,"rounds":3,"nodes":[{"name":"a","value":2,"decided_round":2,"halted_round":3,`,
		`"heard":["a","b"]`, `"lost":[{"round":1,"from":"c","to":"b"}],"max_frame_bytes":`, `"peak_links":2`, `"broken":[]`,
	} {
		if !strings.Contains(got, want) || !json.Valid([]byte(got)) {
			t.Errorf("want %s in %s", want, got)
		}
	}
	if got := output(t, "--graph", "path:2", "--json"); !strings.Contains(got, `"lost":[]`) || strings.Contains(got, "heard") {
		t.Errorf("a healthy run without --collect gave %s", got)
	}
}

func TestAComparisonIsTheSixRunsOnOneInput(t *testing.T) {
	network := []string{"--graph", "random:12,20", "--fail", "0.3", "--json"}
	var runs []string
	for _, algorithm := range strings.Fields("gap fast sm lm es ol") {
		runs = append(runs, strings.TrimSpace(output(t, append(network, "--algorithm", algorithm)...)))
	}
	if got, want := output(t, append(network, "--compare")...), fmt.Sprintf("[%s]\n", strings.Join(runs, ",")); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestASeedRepeatsARunAndSoDoesItsSavedFile(t *testing.T) {
	inFolder(t)
	run := func(seed string, more ...string) string {
		return output(t, append(strings.Fields("--graph grid:4x4 --fail 0.3 --algorithm es --collect --json --seed "+seed), more...)...)
	}
	first := run("7", "--save", "run.json", "--svg", "run.svg")
	if run("7") != first || run("8") == first {
		t.Error("the run does not follow its seed")
	}
	if replay := output(t, "run.json", "--json", "--svg", "replay.svg"); replay != first {
		t.Errorf("the run gave %s and its replay %s", first, replay)
	}
	drawn, _ := os.ReadFile("run.svg")
	redrawn, _ := os.ReadFile("replay.svg")
	if len(drawn) == 0 || strings.ReplaceAll(string(drawn), "grid:4x4", "run.json") != string(redrawn) {
		t.Error("the replay's picture differs in more than its title")
	}
}

func TestALinkCanBeCutByItsLabels(t *testing.T) {
	inFolder(t)
	if got := output(t, "towns.yaml", "--cut", "Washington, DC, boston@2"); !strings.Contains(got, "a-b in round 2") {
		t.Error(got)
	}
}

func TestAFileCannotSendCommandsToTheTerminal(t *testing.T) {
	inFolder(t)
	for _, flag := range []string{"--collect", "--json", "--compare"} {
		if got := output(t, "escape.yaml", flag); strings.ContainsAny(got, "\x1b\u009b\u202e") {
			t.Errorf("%s printed %q", flag, got)
		}
	}
}

func TestAnInterruptedRunSaysSoAndPrintsNoResult(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if status, stdout, stderr := execute(ctx, "--graph", "ring:9"); status != cli.ExitFailed || stdout != "" || !strings.Contains(stderr, "stopped before gap") {
		t.Errorf("status %d, output %q, error %q", status, stdout, stderr)
	}
}
