//go:build unix

package daemon_test

import (
	"strings"
	"syscall"
	"testing"

	"github.com/agreed/agreed/internal/testkit/clitest"
	dt "github.com/agreed/agreed/internal/testkit/daemontest"
)

// groupLine is in the one line that a node logs for each change of its group.
const groupLine = "group changed"

func reload(d *dt.Daemon) {
	before := strings.Count(d.Stderr(), "reloaded")
	d.Send(syscall.SIGHUP)
	d.AwaitLog("reloaded", before+1)
}

func TestKeysRotateOneNodeAtATimeWithNoSplit(t *testing.T) {
	t.Parallel()
	old, next := newKey(), newKey()
	files := map[string]string{}
	all := dt.Mesh(t, func(name string) []string {
		files[name] = dt.File(t, old)
		return []string{"--key-file", files[name], dt.SteadyRound}
	}, "a", "b", "c")
	var changes []int
	for _, d := range all {
		d.AwaitLog("a, b, c", 1)
		changes = append(changes, strings.Count(d.Stderr(), groupLine))
	}
	for _, keys := range []string{old + "\n" + next, next + "\n" + old, next} {
		for _, d := range all {
			dt.Rewrite(t, files[d.Name], keys)
			reload(d)
			d.Put("step", keys+d.Name)
			for _, reader := range all {
				reader.Want("step", keys+d.Name)
			}
		}
	}
	for i, d := range all {
		if now := strings.Count(d.Stderr(), groupLine); now != changes[i] || now == 0 {
			t.Errorf("%s logged %d changes of group before the rotation, and %d after", d.Name, changes[i], now)
		}
		wantNoSecret(t, d.Stderr(), old, next)
	}

	all[2].Kill()
	dt.Rewrite(t, files["c"], old)
	all[2].Again().AwaitLog("keys differ", 1)
}

func TestAWrongKeyOrNoneNeverJoinsUntilItIsMended(t *testing.T) {
	t.Parallel()
	key, wrong := newKey(), dt.File(t, newKey())
	seed := clitest.FreeAddr(t)
	a := dt.Start(t, "a", "--udp", seed, "--join", seed, "--key-file", dt.File(t, key))
	b, c := dt.Joining(t, "b", seed, "--key-file", wrong), dt.Joining(t, "c", seed)
	a.Put("private", "v")
	for _, d := range []*dt.Daemon{a, b, c} {
		d.AwaitLog("keys differ", 1)
		dt.AwaitGroup(t, d)
	}
	dt.WantOneLine(t, b.Run("get", "private"), 1, "private")

	dt.Rewrite(t, wrong, key)
	reload(b)
	dt.AwaitGroup(t, a, b)
	b.AwaitValue("private", "v")
}

func TestPeersAndTheLogLevelAreReloaded(t *testing.T) {
	t.Parallel()
	at, bt := clitest.FreeAddr(t), clitest.FreeAddr(t)
	file := dt.File(t, "peers: a="+at)
	a, b := dt.Start(t, "a", "--udp", at, "--config", file), dt.Start(t, "b", "--udp", bt, "--peers", "a="+at)
	dt.AwaitGroup(t, a)
	a.AwaitLog(groupLine, 1)

	// The level goes first: what a reload itself sets off may be logged at either.
	dt.Rewrite(t, file, "peers: a="+at+"\npriority: 3\nlog-level: error")
	reload(a)
	a.AwaitLog(`need a restart: settings=["priority"]`, 1)
	dt.Rewrite(t, file, "peers: b="+bt+"\nlog-level: error")
	a.Send(syscall.SIGHUP)
	dt.AwaitGroup(t, a, b)

	dt.Rewrite(t, file, "peers: a="+at+"\ncolour: red")
	a.Send(syscall.SIGHUP)
	a.AwaitLog("line 2: unknown setting", 1)
	a.Put("still", "linked")
	b.AwaitValue("still", "linked")

	dt.Rewrite(t, file, "peers: a="+at)
	reload(a)
	dt.AwaitGroup(t, b)
	leave(t, a)
	_, quiet, _ := strings.Cut(a.Stderr(), "log_level=error")
	if quiet, after, _ := strings.Cut(quiet, "old settings stay"); strings.Contains(quiet, "[INFO]") || !strings.Contains(after, "leaving") {
		t.Error("the level did not go to error and back to info")
	}
}
