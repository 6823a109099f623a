//go:build unix

package clientcmd_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/testkit/clitest"
	dt "github.com/agreed/agreed/internal/testkit/daemontest"
)

func TestAMissingMemberIsShownUntilItIsForgotten(t *testing.T) {
	t.Parallel()
	const gone = "till/é"
	all := dt.Mesh(t, dt.Each(), "a", gone)
	a := all[0]
	dt.WantOneLine(t, a.Run("forget", gone), 2, "is in the group")
	dt.WantOneLine(t, a.Run("forget", "nobody"), 1, `no member named "nobody"`, "agreed status")
	dt.WantOneLine(t, a.Run("forget", ""), 2, "name is empty")

	all[1].Kill()
	a.AwaitMissing(gone)
	members := a.Run("members")
	wantText(t, members.Stdout, "NAME  ROLE\na     leader\n")
	if members.Status != 0 || !strings.Contains(members.Stderr, "missing: "+gone) {
		t.Errorf("members gave %+v", members)
	}
	for _, command := range []string{"members", "status"} {
		if got := decode[api.Status](t, a.Output(command, "--json")).Missing; !slices.Equal(got, []string{gone}) {
			t.Errorf("%s --json misses %q", command, got)
		}
	}
	if got := clitest.Run(t, "__complete", "forget", "--addr", a.HTTP, "t").Stdout; !strings.HasPrefix(got, gone+"\n") {
		t.Errorf("the offers are %q", got)
	}

	wantText(t, a.Output("forget", gone), "forgot "+gone+"\n")
	wantText(t, decode[api.Forgotten](t, a.Output("forget", gone, "--json")).Name, gone)
	wantText(t, a.Run("members").Stderr, "")
}

func TestTooSmallAGroupFailsWritesWithItsCause(t *testing.T) {
	t.Parallel()
	a := dt.Alone(t, "a", "--min-members=2")
	dt.WantOneLine(t, a.Run("put", "k", "v"), 1, "the group has 1, and needs 2", "nothing was written")
	dt.WantOneLine(t, a.Run("leader"), 1, "no leader", "too few members")
	wantText(t, a.Output("list", "--json"), "[]\n")
}

// answering returns the address of a server that gives every request one answer.
func answering(t *testing.T, status int, body string) string {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestStatusAddsARowForEachTrouble(t *testing.T) {
	t.Parallel()
	addr := answering(t, http.StatusOK, `{"name":"a","cluster":"shop","serving":true,"members":["a","b"],
		"missing":["c","\u001b"],"merging":true,"slowest":"b","cause":"too few members",
		"links":[{"peer":"c","cause":"it is short of processor time","fault":"starved"}]}`)
	wantText(t, clitest.Run(t, "status", "--addr", addr).Stdout, `Name     a
Cluster  shop
Serving  yes
Leader   -
Members  a, b
Missing  c, \x1b
Merging  yes: the members' states still differ
Slowest  b
Cause    too few members

PEER  ADDRESS  LINK  ROUND TRIP  CAUSE
c     -        down  -           starved: it is short of processor time
`)
}

func TestForgetSaysWhenTheDaemonIsTooOld(t *testing.T) {
	t.Parallel()
	addr := answering(t, http.StatusNotFound, `{"error":"there is no route","code":"no_route"}`)
	dt.WantOneLine(t, clitest.Run(t, "forget", "b", "--addr", addr), 1, "cannot forget members")
}
