//go:build unix

package daemon_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/testkit/clitest"
	dt "github.com/agreed/agreed/internal/testkit/daemontest"
	"github.com/agreed/agreed/internal/testkit/wait"
)

// awaitHealth waits until /healthz has that status, and those words in its body.
func awaitHealth(t *testing.T, d *dt.Daemon, status int, words string) {
	t.Helper()
	wait.Until(t, d.Name+"'s health to be "+words, func() bool {
		resp, err := http.Get("http://" + d.HTTP + api.PathHealth)
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		body, err := io.ReadAll(resp.Body)
		return err == nil && resp.StatusCode == status && strings.Contains(string(body), words)
	})
}

func TestAMemberRestartsAndFindsTheOthersAfterItsSeedIsRetired(t *testing.T) {
	t.Parallel()
	seed := clitest.FreeAddr(t)
	a := dt.Start(t, "a", "--udp", seed, "--join", seed, "--data-dir", t.TempDir())
	b, c := dt.Joining(t, "b", seed, "--data-dir", t.TempDir()), dt.Joining(t, "c", seed, "--data-dir", t.TempDir())
	dt.AwaitGroup(t, a, b, c)
	leave(t, a)
	b.AwaitMissing("a")
	b.Output("forget", "a")
	c.AwaitMissing()

	// At a new address, so that it is c that must find b.
	leave(t, c)
	b.AwaitMissing("c")
	b.Put("mode", "eco")
	c = c.Again("--udp", clitest.FreeAddr(t))
	dt.AwaitGroup(t, b, c)
	c.Want("mode", "eco")
	c.AwaitMissing()
}

func TestARollingRestartWithNoDisksKeepsTheData(t *testing.T) {
	t.Parallel()
	all := dt.Mesh(t, dt.Each("--expect=3"), "a", "b", "c")
	all[0].Put("mode", "eco")
	for i, d := range all {
		leave(t, d)
		// It comes back with no way to the others, as behind a slow network.
		cutOff := d.Again("--cluster", "elsewhere")
		dt.WantOneLine(t, cutOff.Run("get", "mode", "--timeout=3s"), 1, "did not answer in time")
		awaitHealth(t, cutOff, http.StatusServiceUnavailable, "a group of 3")
		leave(t, cutOff)

		all[i] = d.Again()
		awaitHealth(t, all[i], http.StatusOK, "ok")
		all[i].Want("mode", "eco")
	}
}

func TestHealthFollowsMinMembers(t *testing.T) {
	t.Parallel()
	all := dt.Mesh(t, dt.Each("--min-members=2"), "a", "b")
	awaitHealth(t, all[0], http.StatusOK, "ok")
	all[1].Kill()
	awaitHealth(t, all[0], http.StatusServiceUnavailable, "too_few_members")
	all[1].Again()
	awaitHealth(t, all[0], http.StatusOK, "ok")
}

func TestAMissingMemberIsForgottenAfterTheGivenTime(t *testing.T) {
	t.Parallel()
	all := dt.Mesh(t, dt.Each("--forget-after=1s"), "a", "b")
	all[1].Kill()
	all[0].AwaitLog("a missing member was forgotten", 1)
	if got := metric(t, all[0], "agreed_members_missing"); got != "0" {
		t.Errorf("%s members are missing", got)
	}
}

func TestCheckRefusesASizeThatCannotWork(t *testing.T) {
	t.Parallel()
	dt.WantOneLine(t, refused(t, "--check", "--config", dt.File(t, "expect: -1")), 2, "line 1: --expect", "from 0 to 4096")
}
