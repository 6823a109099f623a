package nodetest_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/testkit/natstest"
	"github.com/agreed/agreed/internal/testkit/nodetest"
	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/node/boltstore"
	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/mem"
	"github.com/agreed/agreed/transport/nats"
	"github.com/agreed/agreed/transport/udp"
)

// A network gives each node its transport, and addresses to join if it needs any.
type network func() (transport.Transport, []string)

func inMemory(*testing.T) network {
	n := mem.NewNetwork()
	return func() (transport.Transport, []string) { return n.Transport(), nil }
}

func overNATS(t *testing.T) network {
	t.Helper()
	shared := natstest.Connect(t, natstest.Server(t, nil).ClientURL())
	return func() (transport.Transport, []string) { return nats.New(shared), nil }
}

func overUDP(t *testing.T) network {
	t.Helper()
	var first []string
	return func() (transport.Transport, []string) {
		socket, err := udp.Listen("127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		if first == nil {
			first = []string{socket.Addr()}
		}
		return socket, first
	}
}

func TestNodesFindEachOtherWriteAndRestartOverEveryTransport(t *testing.T) {
	for name, newNetwork := range map[string]func(*testing.T) network{"mem": inMemory, "nats": overNATS, "udp": overUDP} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			attach, dir, keys := newNetwork(t), t.TempDir(), []transport.Key{transport.NewKey()}
			start := func(name string) *nodetest.Node {
				store, err := boltstore.Open(filepath.Join(dir, name))
				if err != nil {
					t.Fatal(err)
				}
				cfg := node.Config{Name: name, Store: store, Keys: keys}
				cfg.Transport, cfg.Join = attach()
				return nodetest.Start(t, cfg)
			}
			a, b, c := start("web-1"), start("web-1.example.com"), start("Zürich 2")
			nodetest.AwaitGroup(a, b, c)
			large := strings.Repeat("v", node.MaxValue)
			b.Write("large", large)
			nodetest.AwaitValue("large", large, a, c)

			if err := c.Close(); err != nil {
				t.Fatal(err)
			}
			nodetest.AwaitGroup(a, b)
			a.Write("missed", "while c was away")

			c = start("Zürich 2")
			nodetest.AwaitGroup(a, b, c)
			nodetest.AwaitValue("missed", "while c was away", c)
			if stats := c.Stats(); stats.Keys != 2 || stats.Repairs != 1 || stats.Displaced != 0 {
				t.Errorf("c should have fetched only what it missed: %+v", stats)
			}
		})
	}
}
