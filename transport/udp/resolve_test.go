package udp_test

import (
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/testkit/nodetest"
	"github.com/agreed/agreed/internal/testkit/wait"
	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/udp"
)

// listenBeside binds tr's port on a second loopback address.
func listenBeside(t *testing.T, dns *nameServer, tr *udp.Transport) *udp.Transport {
	t.Helper()
	probe, err := udp.Listen("127.0.0.2:0")
	if err != nil {
		t.Skipf("this machine has one loopback address: %v", err)
	}
	_ = probe.Close()
	return dns.listen(t, "127.0.0.2:"+portOf(tr))
}

func awaitSendError(t *testing.T, tr *udp.Transport, addr, want string) {
	t.Helper()
	wait.Until(t, "Send says "+want, func() bool {
		err := send(tr, addr)
		return err != nil && strings.Contains(err.Error(), want)
	})
}

func TestNameMayResolveLateAndOutlastsItsRecord(t *testing.T) {
	dns := startNameServer(t)
	a, b := dns.listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")
	open(t, a)
	addr := "b.test:" + portOf(b)
	awaitSendError(t, a, addr, "lookup b.test")

	dns.set("b.test", "127.0.0.1")
	arrived := open(t, b)
	reach(t, a, addr, arrived)

	dns.set("b.test")
	awaitSendError(t, a, addr, "lookup b.test")
	reach(t, a, b.Addr(), arrived) // empties the socket
	reach(t, a, addr, arrived)
}

func TestPacketGoesToEachAddressOfAName(t *testing.T) {
	dns := startNameServer(t)
	dns.set("all.test", "127.0.0.1", "127.0.0.2")
	a, b := dns.listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")
	c := listenBeside(t, dns, b)
	open(t, a)
	reach(t, a, "all.test:"+portOf(b), open(t, b))
	reach(t, a, "all.test:"+portOf(b), open(t, c))
}

func TestSpellingsOfANameAreAlike(t *testing.T) {
	dns := startNameServer(t)
	dns.set("b.test", "127.0.0.1")
	a, b := dns.listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")
	open(t, a)
	arrived := open(t, b)
	for _, name := range []string{"b.test", "B.Test", "b.test.", "localhost", "LocalHost."} {
		reach(t, a, name+":"+portOf(b), arrived)
	}
}

func TestSilentNameServerHoldsUpNeitherSendNorClose(t *testing.T) {
	dns := startNameServer(t)
	dns.fallSilent()
	a, b := dns.listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")
	open(t, a)
	// A Send that waited for the lookup would have its error to return.
	if err := send(a, "b.test:"+portOf(b)); err != nil {
		t.Error(err)
	}
	reach(t, a, b.Addr(), open(t, b))
	if err := a.Close(); err != nil {
		t.Error(err)
	}
}

// Only a knows an address, so all rests on its lookups.
func TestNodeFindsAPeerWhoseNameResolvesLateAndMoves(t *testing.T) {
	t.Parallel()
	dns := startNameServer(t)
	first := dns.listen(t, "127.0.0.1:0")
	second := listenBeside(t, dns, first)
	a := nodetest.Start(t, node.Config{
		Name: "a", Transport: dns.listen(t, "127.0.0.1:0"), Peers: []transport.Peer{{Name: "b", Addr: "b.test:" + portOf(first)}},
	})
	b := nodetest.Start(t, node.Config{Name: "b", Transport: first})
	a.AwaitLog("lookup b.test")
	a.Write("k", "written alone")

	dns.set("b.test", "127.0.0.1")
	nodetest.AwaitGroup(a, b)

	_ = b.Close()
	dns.set("b.test", "127.0.0.2")
	b = nodetest.Start(t, node.Config{Name: "b", Transport: second})
	nodetest.AwaitGroup(a, b)
	nodetest.AwaitValue("k", "written alone", b)
}

func TestNodeTakesSpellingsOfAHostForOnePeer(t *testing.T) {
	t.Parallel()
	dns := startNameServer(t)
	dns.set("a.test", "127.0.0.1")
	socket := dns.listen(t, "127.0.0.1:0")
	join := []string{"A.Test:" + portOf(socket), "a.test.:" + portOf(socket)}
	a := nodetest.Start(t, node.Config{Name: "a", Transport: socket, Join: join})
	b := nodetest.Start(t, node.Config{Name: "b", Transport: dns.listen(t, "127.0.0.1:0"), Join: join})
	nodetest.AwaitGroup(a, b)
	for _, n := range []*nodetest.Node{a, b} {
		if links := n.Status().Links; len(links) != 1 {
			t.Errorf("the links are %+v", links)
		}
	}
}
