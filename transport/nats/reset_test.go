package nats_test

import (
	"testing"
	"time"

	"github.com/agreed/agreed/internal/nats/natsconn"
	"github.com/agreed/agreed/internal/testkit/natstest"
	"github.com/agreed/agreed/internal/testkit/nodetest"
	"github.com/agreed/agreed/internal/testkit/wait"
	"github.com/agreed/agreed/node"
	agreednats "github.com/agreed/agreed/transport/nats"
)

// A busy machine can fail a link at the default round, so the test has several
// tries. A connection that waits a round before it returns loses all of them.
func TestAResetConnectionDoesNotSplitTheGroup(t *testing.T) {
	for range 10 {
		if staysWholeThroughAReset(t) {
			return
		}
	}
	t.Error("every reset failed a link")
}

func staysWholeThroughAReset(t *testing.T) bool {
	t.Helper()
	s := natstest.Server(t, nil)
	proxy := natstest.NewProxy(t, s.Addr().String())
	conn, err := natsconn.Connect(natsconn.Options{URLs: []string{proxy.URL()}}, "a", nil)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	const round = 200 * time.Millisecond
	a := nodetest.Start(t, node.Config{Name: "a", Round: round, Transport: agreednats.New(conn)})
	defer a.Close()
	b := nodetest.Start(t, node.Config{Name: "b", Round: round, Transport: agreednats.New(connect(t, s.ClientURL()))})
	defer b.Close()
	nodetest.AwaitGroup(a, b)
	seals := func() uint64 { return a.Stats().Seals + b.Stats().Seals }
	before := seals()

	proxy.Reset()
	b.Write("b", "during the reset")
	wait.Until(t, "the connection is back", func() bool { return conn.Stats().Reconnects > 0 && conn.IsConnected() })
	a.Write("a", "after the reset")
	nodetest.AwaitValue("b", "during the reset", a)
	nodetest.AwaitValue("a", "after the reset", b)
	return seals() == before && !a.Logged("link is down") && !b.Logged("link is down")
}
