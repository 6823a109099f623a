//go:build unix

package release

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/agreed/agreed/internal/testkit/clitest"
	dt "github.com/agreed/agreed/internal/testkit/daemontest"
	"github.com/agreed/agreed/internal/testkit/wait"
)

// alone starts a daemon that is its own only peer.
func alone(t *testing.T, binary string, args ...string) *dt.Daemon {
	t.Helper()
	addr := clitest.FreeAddr(t)
	return dt.StartBinary(t, binary, "a", append(args, "--udp", addr, "--peers", "a="+addr, dt.SteadyRound)...)
}

// addResult adds a command's exit status and output. What it prints on standard
// error is prose.
func (f facts) addResult(t *testing.T, name string, result clitest.Result) {
	t.Helper()
	f[name+" exit status"] = strconv.Itoa(result.Status)
	if !strings.Contains(name, "--json") {
		f.addText(name, result.Stdout)
		return
	}
	for i, line := range slices.Collect(strings.Lines(result.Stdout)) {
		f.addJSON(t, fmt.Sprintf("%s line %d", name, i+1), line)
	}
}

// clientLines are run in order. VERSION is the last one that a line printed.
var clientLines = []string{
	"propose site/mode eco", "propose site/mode fast --json", "propose site/lease x --ttl 1h --json",
	"put site/mode off", "put site/mode on --if-version VERSION --json", "put site/mode no --if-version 1-0000000000000001",
	"put site/bytes - --ttl 2h --json", "get site/bytes", "get site/mode", "get absent", "get site/mode --json",
	"delete site/mode --if-version VERSION --json", "delete site/lease", "delete absent", "put other x",
	"list", "list site/ --json", "members", "members --json", "leader", "leader --json", "status --json",
	"lead --grace 1s --patience 1m -- echo leading", "lead --patience 1m -- false", "put", "get other --token wrong",
}

func TestClientsAndDaemonsOfBothVersionsWorkTogether(t *testing.T) {
	t.Parallel()
	released, current := binaries(t)
	want := observeClient(t, released, released)
	for name, pair := range map[string]struct{ client, daemon string }{
		"released client": {released, current},
		"released daemon": {current, released},
		"neither":         {current, current},
	} {
		t.Run(name, func(t *testing.T) { observeClient(t, pair.client, pair.daemon).mustInclude(t, want) })
	}
}

func observeClient(t *testing.T, client, daemon string) facts {
	t.Helper()
	token := run(t, client, "keygen").Stdout
	d := alone(t, daemon, "--token-file", dt.File(t, token))
	start := func(line string) *clitest.Process {
		words := strings.Fields(line)
		c := d.Command(words[0], words[1:]...)
		c.Binary, c.Env, c.Stdin = client, []string{"AGREED_TOKEN=" + strings.TrimSpace(token)}, "\xff\x00\n"
		return c.Start(t)
	}
	seen, version := facts{}, ""
	for _, line := range clientLines {
		result := start(strings.ReplaceAll(line, "VERSION", version)).Wait()
		seen.addResult(t, line, result)
		if printed := versionPattern.FindString(result.Stdout); printed != "" {
			version = printed
		}
	}
	if got := seen["get site/mode"]; got != "on" {
		t.Fatalf("after the writes the client read %q, want on", got)
	}
	observeWatch(t, seen, start)
	return seen
}

func observeWatch(t *testing.T, seen facts, start func(line string) *clitest.Process) {
	t.Helper()
	watches := map[string]*clitest.Process{}
	for _, line := range []string{"watch other", "watch other --json"} {
		watches[line] = start(line)
	}
	awaitLines := func(count int) {
		for line, watch := range watches {
			wait.Until(t, "the output of "+line, func() bool { return strings.Count(watch.Stdout(), "\n") >= count })
		}
	}
	awaitLines(1)
	start("put other y").Wait()
	start("delete other").Wait()
	awaitLines(3)
	for line, watch := range watches {
		if err := watch.Signal(syscall.SIGTERM); err != nil {
			t.Fatal(err)
		}
		seen.addResult(t, line, watch.Wait())
	}
}

func TestCommandsWithNoDaemonGiveTheSameResults(t *testing.T) {
	t.Parallel()
	compare(t, func(t *testing.T, binary string) facts {
		seen := facts{}
		for _, line := range []string{
			"sim --graph ring:6 --cut 1,2 --cut 4,5@2 --drop 2,3 --collect --json",
			"sim --graph grid:3x3 --fail 20% --seed 7 --compare --json",
			"sim check --algorithm gap,sm --nodes 3 --lost 1 --random 10 --json",
			"sim --graph no-such-graph", "no-such-command",
		} {
			seen.addResult(t, line, run(t, binary, strings.Fields(line)...))
		}
		for _, line := range []string{"version --json", "keygen --json", "demo --transport mem --nodes 3 --round 1s --json"} {
			seen.addShape(t, line, run(t, binary, strings.Fields(line)...).Stdout)
		}
		return seen
	})
}

func TestSavedScenarioStillReplays(t *testing.T) {
	t.Parallel()
	released, _ := binaries(t)
	saved := filepath.Join(t.TempDir(), "run.json")
	if result := run(t, released, "sim", "--graph", "grid:3x3", "--fail", "0.3", "--save", saved); result.Status != 0 {
		t.Fatalf("the release saved no scenario: %+v", result)
	}
	compare(t, func(t *testing.T, binary string) facts {
		seen := facts{}
		seen.addResult(t, "sim FILE --json", run(t, binary, "sim", saved, "--json"))
		return seen
	})
}

func TestOnceAgreesWithAReleasedPeer(t *testing.T) {
	t.Parallel()
	released, _ := binaries(t)
	compare(t, func(t *testing.T, binary string) facts {
		a, b := clitest.FreeAddr(t), clitest.FreeAddr(t)
		shared := []string{"once", "--peers", "a=" + a + ",b=" + b, "--wait", "30s", dt.SteadyRound, "--collect", "--json"}
		peer := clitest.Command{Binary: released, Args: slices.Concat(shared, []string{"--name", "b", "--udp", b, "--value", "blue", "--rank", "1"})}.Start(t)
		seen := facts{}
		seen.addResult(t, "once --json", run(t, binary, slices.Concat(shared, []string{"--name", "a", "--udp", a, "--value", "red"})...))
		seen.addResult(t, "its peer's once --json", peer.Wait())
		if got := seen["once --json line 1 .value"]; got != `"blue"` {
			t.Errorf("%s decided %s, not its peer's value", binary, got)
		}
		return seen
	})
}
