package daemontest

import (
	"syscall"
	"testing"

	"github.com/agreed/agreed/internal/testkit/clitest"
	"github.com/agreed/agreed/internal/testkit/wait"
)

// Apart starts the daemons a and b, each with its own arguments and as its own
// only peer. meet links them, and waits until they have one state.
func Apart(tb testing.TB, argsA, argsB []string) (a, b *Daemon, meet func()) {
	tb.Helper()
	addrA, addrB := clitest.FreeAddr(tb), clitest.FreeAddr(tb)
	fileA, fileB := File(tb, "peers: a="+addrA), File(tb, "peers: b="+addrB)
	a = Start(tb, "a", append(argsA, "--udp", addrA, "--config", fileA, SteadyRound)...)
	b = Start(tb, "b", append(argsB, "--udp", addrB, "--config", fileB, SteadyRound)...)
	return a, b, func() {
		tb.Helper()
		for d, file := range map[*Daemon]string{a: fileA, b: fileB} {
			Rewrite(tb, file, "peers: a="+addrA+",b="+addrB)
			d.Send(syscall.SIGHUP)
		}
		AwaitGroup(tb, a, b)
		for _, d := range []*Daemon{a, b} {
			wait.Until(tb, d.Name+" to have merged", func() bool {
				status, err := d.API.Status(tb.Context())
				return err == nil && status.Serving && !status.Merging
			})
		}
	}
}
