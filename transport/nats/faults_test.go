package nats_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/agreed/agreed/internal/nats/natsconn"
	"github.com/agreed/agreed/internal/testkit/clitest"
	"github.com/agreed/agreed/internal/testkit/natstest"
	"github.com/agreed/agreed/internal/testkit/nodetest"
	"github.com/agreed/agreed/internal/testkit/wait"
	"github.com/agreed/agreed/node"
	agreednats "github.com/agreed/agreed/transport/nats"
)

// startNode connects as the daemon does.
func startNode(t *testing.T, name, url string) *nodetest.Node {
	t.Helper()
	conn, err := natsconn.ConnectOrRetry(natsconn.Options{URLs: []string{url}}, name, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return nodetest.Start(t, node.Config{Name: name, Transport: agreednats.New(conn)})
}

// freePort is for a server whose address must be known before it starts.
func freePort(t *testing.T) (port int, addr string) {
	t.Helper()
	addr = clitest.FreeAddr(t)
	return int(netip.MustParseAddrPort(addr).Port()), addr
}

// splitAndHeal requires each side to go on by itself, and after heal, every
// node to have what each side wrote meanwhile.
func splitAndHeal(value string, heal func(), sides ...[]*nodetest.Node) {
	var all []*nodetest.Node
	for _, side := range sides {
		nodetest.AwaitGroup(side...)
		key := side[0].Status().Name
		side[0].Write(key, value)
		nodetest.AwaitValue(key, value, side...)
		all = append(all, side...)
	}
	heal()
	nodetest.AwaitGroup(all...)
	for _, side := range sides {
		nodetest.AwaitValue(side[0].Status().Name, value, all...)
	}
}

func side(nodes ...*nodetest.Node) []*nodetest.Node { return nodes }

func TestNodesOutlastAServerThatIsDownAtStartAndRestarts(t *testing.T) {
	t.Parallel()
	port, addr := freePort(t)
	a, b := startNode(t, "a", addr), startNode(t, "b", addr)
	var stop func()
	start := func() { stop = natstest.Server(t, &server.Options{Port: port}).Close }
	a.AwaitLog("reconnecting")
	splitAndHeal("before the first start", start, side(a), side(b))
	stop()
	splitAndHeal("during the restart", start, side(a), side(b))
}

func TestNodesOutlastAServerThatStalls(t *testing.T) {
	t.Parallel()
	proxy := natstest.NewProxy(t, natstest.Server(t, nil).Addr().String())
	a, b := startNode(t, "a", proxy.URL()), startNode(t, "b", proxy.URL())
	nodetest.AwaitGroup(a, b)
	proxy.Stall()
	splitAndHeal("during the stall", proxy.Heal, side(a), side(b))
}

func TestNodeOnAThirdServerRelaysPastACutRoute(t *testing.T) {
	t.Parallel()
	first := natstest.Server(t, &server.Options{Cluster: server.ClusterOpts{Name: "c", Port: server.RANDOM_PORT}})
	// The other two route to the first directly, and to each other where they advertise.
	join := func(name string) (*nodetest.Node, *natstest.Proxy) {
		port, addr := freePort(t)
		proxy := natstest.NewProxy(t, addr)
		s := natstest.Server(t, &server.Options{
			Cluster: server.ClusterOpts{Name: "c", Port: port, Advertise: strings.TrimPrefix(proxy.URL(), "nats://")},
			Routes:  server.RoutesFromStr("nats://" + first.ClusterAddr().String()),
		})
		return startNode(t, name, s.ClientURL()), proxy
	}
	a := startNode(t, "a", first.ClientURL())
	b, toB := join("b")
	c, toC := join("c")
	nodetest.AwaitGroup(a, b, c)
	wait.Until(t, "b and c are linked", func() bool { return b.Linked("c") })

	toB.Cut()
	toC.Cut()
	wait.Until(t, "b and c are not linked", func() bool { return !b.Linked("c") && !c.Linked("b") })
	b.Write("k", "by way of a")
	nodetest.AwaitValue("k", "by way of a", c)
	nodetest.AwaitGroup(a, b, c)
	if b.Linked("c") {
		t.Error("the route came back, so nothing was relayed")
	}
}

func TestSiteKeepsAgreeingWhenItsLeafLosesTheHub(t *testing.T) {
	t.Parallel()
	port, addr := freePort(t)
	hub := natstest.Server(t, &server.Options{LeafNode: server.LeafNodeOpts{Port: port, NoAdvertise: true}})
	uplink := natstest.NewProxy(t, addr)
	leaf := natstest.Server(t, &server.Options{LeafNode: server.LeafNodeOpts{
		ReconnectInterval: 50 * time.Millisecond,
		Remotes:           []*server.RemoteLeafOpts{{URLs: server.RoutesFromStr(uplink.URL())}},
	}})
	office, till1, till2 := startNode(t, "office", hub.ClientURL()), startNode(t, "till-1", leaf.ClientURL()), startNode(t, "till-2", leaf.ClientURL())
	nodetest.AwaitGroup(office, till1, till2)
	uplink.Cut()
	splitAndHeal("while cut off", uplink.Heal, side(office), side(till1, till2))
}

func TestNodeNamesCredentialsThatTheServerNoLongerTakes(t *testing.T) {
	t.Parallel()
	s := natstest.Server(t, &server.Options{Username: "app", Password: "old"})
	conn := connect(t, s.ClientURL(), nats.UserInfo("app", "old"))
	a := nodetest.Start(t, node.Config{Name: "a", Transport: agreednats.New(conn)})
	if err := s.Reconfigure(&server.Options{Username: "app", Password: "new"}); err != nil {
		t.Fatal(err)
	}
	a.AwaitLog("connection closed: nats: Authorization Violation")
	a.Write("k", "it goes on alone")
}

func TestNodesNameARefusedSubjectAndHealOnceItIsAllowed(t *testing.T) {
	t.Parallel()
	deny := &server.SubjectPermission{Deny: []string{"agreed.>"}}
	s := natstest.Server(t, withPermissions(&server.Permissions{Publish: deny, Subscribe: deny}))
	url := "nats://app:pw@" + s.Addr().String()
	a, b := startNode(t, "a", url), startNode(t, "b", url)
	a.AwaitLog("permissions violation")
	a.AwaitLog("agreed.default.")
	splitAndHeal("while refused", func() {
		if err := s.Reconfigure(withPermissions(nil)); err != nil {
			t.Fatal(err)
		}
	}, side(a), side(b))
}

func TestLargestValuePassesASmallMaxPayload(t *testing.T) {
	t.Parallel()
	url := natstest.Server(t, &server.Options{MaxPayload: 1024}).ClientURL()
	a, b := startNode(t, "a", url), startNode(t, "b", url)
	nodetest.AwaitGroup(a, b)
	value := strings.Repeat("01234567", node.MaxValue/8)
	a.Write("k", value)
	nodetest.AwaitValue("k", value, b)
}

func TestDocumentedPermissionsAreEnough(t *testing.T) {
	t.Parallel()
	user := func(name string) *server.User {
		return &server.User{Username: name, Password: "pw", Permissions: &server.Permissions{
			Publish:   &server.SubjectPermission{Allow: []string{"agreed.default.node.*." + name, "agreed.default.all." + name}},
			Subscribe: &server.SubjectPermission{Allow: []string{"agreed.default.node." + name + ".*", "agreed.default.all.*"}},
		}}
	}
	addr := natstest.Server(t, &server.Options{Users: []*server.User{user("a"), user("b")}}).Addr().String()
	nodetest.AwaitGroup(startNode(t, "a", "nats://a:pw@"+addr), startNode(t, "b", "nats://b:pw@"+addr))
}
