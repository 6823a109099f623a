//go:build unix

package release

import (
	"slices"
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/testkit/clitest"
	dt "github.com/agreed/agreed/internal/testkit/daemontest"
	"github.com/agreed/agreed/internal/testkit/natstest"
)

var names = []string{"a", "b", "c"}

// A layout returns the flags that link each daemon to the others.
type layout func(t *testing.T) map[string][]string

func overUDP(t *testing.T) map[string][]string {
	flags := map[string][]string{}
	var peers []string
	for _, name := range names {
		addr := clitest.FreeAddr(t)
		flags[name], peers = []string{"--udp", addr}, append(peers, name+"="+addr)
	}
	for _, name := range names {
		flags[name] = append(flags[name], "--peers", strings.Join(peers, ","))
	}
	return flags
}

// overNATS lists no peers, so that the two versions must also find each other.
func overNATS(t *testing.T) map[string][]string {
	server := []string{"--nats", natstest.Server(t, nil).ClientURL()}
	return map[string][]string{"a": server, "b": server, "c": server}
}

// The daemons have no disks, so the state lives on only if each new one takes
// it from its peers.
func TestRollingUpgradeKeepsOneGroupAndEveryWrite(t *testing.T) {
	t.Parallel()
	released, current := binaries(t)
	for name, link := range map[string]layout{"UDP": overUDP, "NATS": overNATS} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			group := startGroup(t, released, link(t))
			kept := writeEveryKind(t, group[0])
			writes := startWriting(t, group...)
			mustWorkAsOne(t, writes, group)
			for i, old := range group {
				terminate(t, old)
				others := slices.Delete(slices.Clone(group), i, i+1)
				dt.AwaitGroup(t, others...)
				mustWorkAsOne(t, writes, others)

				group[i] = old.AgainAs(current)
				// No wait comes first, since a new daemon must not answer before it has caught up.
				mustHold(t, group[i], kept)
				writes.mustBeHeldBy(group[i])
				dt.AwaitGroup(t, group...)
				mustWorkAsOne(t, writes, group)
			}
		})
	}
}

func startGroup(t *testing.T, binary string, links map[string][]string) (group []*dt.Daemon) {
	t.Helper()
	shared := []string{"--key-file", dt.File(t, run(t, binary, "keygen").Stdout), dt.SteadyRound}
	for _, name := range names {
		group = append(group, dt.StartBinary(t, binary, name, slices.Concat(shared, links[name])...))
	}
	dt.AwaitGroup(t, group...)
	return group
}

// mustWorkAsOne checks that the daemons all take writes, hold each other's, and are still one group.
func mustWorkAsOne(t *testing.T, writes *ledger, group []*dt.Daemon) {
	t.Helper()
	writes.awaitWrites(group...)
	writes.mustBeHeldBy(group...)
	for _, d := range group {
		if g, err := d.API.Group(t.Context()); err != nil || len(g.Members) != len(group) {
			t.Fatalf("%q is in the group %q (%v), and not with all %d", d.Name, g.Members, err, len(group))
		}
	}
}
