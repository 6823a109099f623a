package nats_test

import (
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/agreed/agreed/internal/testkit/natstest"
	"github.com/agreed/agreed/internal/testkit/nodetest"
	"github.com/agreed/agreed/internal/testkit/wait"
	"github.com/agreed/agreed/transport"
	agreednats "github.com/agreed/agreed/transport/nats"
	"github.com/agreed/agreed/transport/transporttest"
)

// connect makes a connection that comes back quickly, and prints nothing.
func connect(t *testing.T, url string, options ...nats.Option) *nats.Conn {
	t.Helper()
	return natstest.Connect(t, url, append([]nats.Option{
		nats.MaxReconnects(-1), nats.ReconnectWait(20 * time.Millisecond), nats.ReconnectJitter(0, 0),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}),
	}, options...)...)
}

// A station is an open transport, and the sources of what it has received.
type station struct {
	*agreednats.Transport
	sources sync.Map
}

func open(t *testing.T, conn *nats.Conn, cluster, name string) *station {
	t.Helper()
	s := &station{Transport: agreednats.New(conn)}
	err := s.Open(cluster, name, func(packets []transport.Packet) {
		for _, p := range packets {
			s.sources.Store(p.Addr, true)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func (s *station) send(to string, size int) error {
	return s.Send([]transport.Packet{{Addr: to, Data: make([]byte, size)}})
}

func (s *station) heard(name string) bool {
	_, ok := s.sources.Load(name)
	return ok
}

func (s *station) awaitError(t *testing.T, want string) (err error) {
	t.Helper()
	wait.Until(t, "Send says "+want, func() bool {
		err = s.send("b", s.MaxPacket())
		return err != nil && strings.Contains(err.Error(), want)
	})
	return err
}

func TestContract(t *testing.T) {
	url := natstest.Server(t, nil).ClientURL()
	shared := connect(t, url)
	for name, conn := range map[string]func(*testing.T) *nats.Conn{
		"a connection each": func(t *testing.T) *nats.Conn { t.Helper(); return connect(t, url) },
		"one connection":    func(*testing.T) *nats.Conn { return shared },
	} {
		t.Run(name, func(t *testing.T) {
			transporttest.Run(t, transporttest.Config{Broadcasts: true, New: func(t *testing.T, name string) (transport.Transport, string) {
				t.Helper()
				return agreednats.New(conn(t)), name
			}})
		})
	}
	if !shared.IsConnected() || shared.NumSubscriptions() != 0 {
		t.Errorf("the caller's connection is left %v, with %d subscriptions", shared.Status(), shared.NumSubscriptions())
	}
}

func TestSubjectsAreAsDocumented(t *testing.T) {
	conn := connect(t, natstest.Server(t, nil).ClientURL())
	sub, err := conn.SubscribeSync(">")
	if err != nil {
		t.Fatal(err)
	}
	s := open(t, conn, "shop.7", "Zürich 2")
	for to, want := range map[string]string{
		"web-1.example.com": "agreed.shop%2E7.node.web-1%2Eexample%2Ecom.Z%C3%BCrich%202",
		">":                 "agreed.shop%2E7.node.%3E.Z%C3%BCrich%202",
		transport.Everyone:  "agreed.shop%2E7.all.Z%C3%BCrich%202",
	} {
		if err := s.send(to, 1); err != nil {
			t.Fatal(err)
		}
		if msg, err := sub.NextMsg(nodetest.Patience); err != nil || msg.Subject != want {
			t.Errorf("got %v, %v; want subject %s", msg, err, want)
		}
	}
}

func TestOnlyWellFormedPacketsOfTheClusterArrive(t *testing.T) {
	conn := connect(t, natstest.Server(t, nil).ClientURL())
	b := open(t, conn, "one", "b")
	for subject, size := range map[string]int{
		"agreed.two.node.b.x": 1, "agreed.one.node.c.x": 1, "agreed.one.node.b.%zz": 1, "agreed.one.node.b.%78": 1,
		"agreed.one.node.b.x": 32<<10 + 1, "agreed.one.node.b." + strings.Repeat("x", 129): 1,
	} {
		if err := conn.Publish(subject, make([]byte, size)); err != nil {
			t.Fatal(err)
		}
	}
	if err := conn.Publish("agreed.one.node.b.a", []byte("x")); err != nil {
		t.Fatal(err)
	}
	wait.Until(t, "b hears a", func() bool { return b.heard("a") })
	for source := range b.sources.Range {
		if source != "a" {
			t.Errorf("a packet came from %q", source)
		}
	}
}

func TestMaxPacketFollowsTheServer(t *testing.T) {
	stock := natstest.Server(t, nil)
	small := natstest.Server(t, &server.Options{MaxPayload: 1024})
	a := open(t, connect(t, stock.ClientURL()+","+small.ClientURL(), nats.DontRandomize()), "c", "a")
	if got := a.MaxPacket(); got != 32<<10 {
		t.Errorf("MaxPacket is %d on a stock server", got)
	}
	b := open(t, connect(t, small.ClientURL()), "c", "b")
	stock.Close()
	wait.Until(t, "a full packet passes the small server", func() bool {
		_ = a.send("b", a.MaxPacket())
		return a.MaxPacket() == 1024 && b.heard("a")
	})
}

func TestMaxPayloadBelowTheLeastPacketIsNamed(t *testing.T) {
	s := natstest.Server(t, &server.Options{MaxPayload: 256})
	_ = open(t, connect(t, s.ClientURL()), "c", "a").awaitError(t, "max_payload is 256")
}

func TestClosedConnectionIsReported(t *testing.T) {
	conn := connect(t, natstest.Server(t, nil).ClientURL())
	a := open(t, conn, "c", "a")
	conn.Close()
	if err := a.awaitError(t, "closed"); !errors.Is(err, nats.ErrConnectionClosed) {
		t.Errorf("Send: %v", err)
	}
	for _, conn := range []*nats.Conn{conn, nil} {
		if err := agreednats.New(conn).Open("c", "b", nil); err == nil {
			t.Error("Open succeeded with no connection")
		}
	}
}

func TestNothingIsBufferedWhileTheServerIsAway(t *testing.T) {
	s := natstest.Server(t, nil)
	proxy := natstest.NewProxy(t, s.Addr().String())
	conn := connect(t, proxy.URL())
	a := open(t, conn, "c", "a")
	proxy.Cut()
	wait.Until(t, "the connection is lost", conn.IsReconnecting)
	_ = a.awaitError(t, "reconnecting")
	if sent := conn.Stats().OutMsgs; sent != 0 {
		t.Errorf("%d packets were published", sent)
	}
}

func TestStuckSocketHoldsUpNoCall(t *testing.T) {
	s := natstest.Server(t, nil)
	proxy := natstest.NewProxy(t, s.Addr().String())
	a := open(t, connect(t, proxy.URL(), nats.FlusherTimeout(time.Hour)), "c", "a")
	proxy.Stall()
	defer proxy.Cut()
	// Socket buffers and both queues hold far less than this.
	dropped := 0
	for range 4000 {
		if a.send("b", a.MaxPacket()) != nil {
			dropped++
		}
	}
	if dropped < 2000 {
		t.Errorf("only %d of 4000 packets were dropped", dropped)
	}
	if err := a.Close(); err != nil {
		t.Error(err)
	}
}

func withPermissions(permissions *server.Permissions) *server.Options {
	return &server.Options{Users: []*server.User{{Username: "app", Password: "pw", Permissions: permissions}}}
}

func TestRefusedSubjectIsNamedAndWorksOnceAllowed(t *testing.T) {
	deny := &server.SubjectPermission{Deny: []string{"agreed.>"}}
	for want, permissions := range map[string]*server.Permissions{
		`Publish to "agreed.c.node.b.b"`: {Publish: deny},
		`Subscription to "agreed.c.`:     {Subscribe: deny},
	} {
		t.Run(want, func(t *testing.T) {
			s := natstest.Server(t, withPermissions(permissions))
			b := open(t, connect(t, s.ClientURL(), nats.UserInfo("app", "pw")), "c", "b")
			if err := b.awaitError(t, want); !errors.Is(err, nats.ErrPermissionViolation) {
				t.Errorf("Send: %v", err)
			}
			if err := s.Reconfigure(withPermissions(nil)); err != nil {
				t.Fatal(err)
			}
			wait.Until(t, "packets pass with no error", func() bool { return b.send("b", 1) == nil && b.heard("b") })
		})
	}
}
