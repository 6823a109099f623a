//go:build unix

package daemon_test

import (
	"errors"
	"net"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/agreed/agreed/internal/testkit/certtest"
	"github.com/agreed/agreed/internal/testkit/clitest"
	dt "github.com/agreed/agreed/internal/testkit/daemontest"
	"github.com/agreed/agreed/internal/testkit/natstest"
	"github.com/agreed/agreed/internal/testkit/wait"
)

func freePort(t *testing.T) *net.TCPAddr {
	t.Helper()
	addr, err := net.ResolveTCPAddr("tcp", clitest.FreeAddr(t))
	if err != nil {
		t.Fatal(err)
	}
	return addr
}

func TestDaemonsGivenOnlyANATSAddressFormOneGroupPerCluster(t *testing.T) {
	t.Parallel()
	url := natstest.Server(t, nil).ClientURL()
	start := func(cluster string, names ...string) (all []*dt.Daemon) {
		for _, name := range names {
			all = append(all, dt.Start(t, name, "--nats", url, "--cluster", cluster))
		}
		return all
	}
	shop, europe, plain := start("shop", "a", "b", "eu.a"), start("shop.eu", "a", "c"), start("", "a", "d")
	for _, cluster := range [][]*dt.Daemon{shop, europe, plain} {
		dt.AwaitGroup(t, cluster...)
		cluster[0].Put("home", cluster[0].HTTP)
	}
	for _, cluster := range [][]*dt.Daemon{shop, europe, plain} {
		for _, d := range cluster {
			d.AwaitValue("home", cluster[0].HTTP)
		}
		dt.AwaitGroup(t, cluster...)
	}
}

func TestWithNoTransportItPrintsACommandThatAddsANode(t *testing.T) {
	t.Parallel()
	_, port, _ := net.SplitHostPort(clitest.FreeAddr(t))
	first := dt.Start(t, "second", "--embedded-port", port, "--cluster", "shop", "--algorithm", "es", "--key-file", dt.File(t, newKey()))
	first.AwaitLog("in memory only", 1)
	command := regexp.MustCompile(`(?m)^  \S*agreed (run --name (\S+) --nats nats://127.0.0.1:` + port + ` --http (127.0.0.1:\d+) .*)\n`)
	wait.Until(t, "the command", func() bool { return command.MatchString(first.Stdout()) })

	match := command.FindStringSubmatch(first.Stdout())
	clitest.Start(t, strings.Fields(match[1])...)
	second := &dt.Daemon{Name: match[2], API: dt.Client(t, match[3])}
	dt.AwaitGroup(t, first, second)

	first.Kill()
	dt.AwaitGroup(t, first.Again(), second)
}

func TestNodesGoOnAloneWhileNATSIsAwayAndHealAfter(t *testing.T) {
	t.Parallel()
	addr := freePort(t)
	urls := clitest.FreeAddr(t) + "," + addr.String() // the first never answers
	a, b := dt.Start(t, "a", "--nats", urls), dt.Start(t, "b", "--nats", urls)
	for _, key := range []string{"before the first start", "during a restart"} {
		dt.AwaitGroup(t, a)
		dt.AwaitGroup(t, b)
		a.Put(key, "kept")
		s := natstest.Server(t, &server.Options{Port: addr.Port})
		dt.AwaitGroup(t, a, b)
		b.AwaitValue(key, "kept")
		s.Close()
	}
}

func TestAStalledNATSServerHoldsUpNeitherWritesNorTheExit(t *testing.T) {
	t.Parallel()
	s := natstest.Server(t, nil)
	proxy := natstest.NewProxy(t, s.Addr().String())
	a, b := dt.Start(t, "a", "--nats", proxy.URL(), "--nats-service"), dt.Start(t, "b", "--nats", s.ClientURL())
	dt.AwaitGroup(t, a, b)
	proxy.Stall()
	a.Put("big", strings.Repeat("x", 512<<10))
	dt.AwaitGroup(t, a)
	leave(t, a)
}

func TestNATSCredentialsAndTLSAreUsedAndNeverLogged(t *testing.T) {
	t.Parallel()
	certs := certtest.New(t)
	s := natstest.Server(t, &server.Options{TLSConfig: certs.MutualTLS(t), TLSVerify: true, TLSTimeout: 20, Username: "u", Password: secret})
	secure := []string{"--log-level=trace", "--nats-ca", certs.CA, "--nats-cert", certs.Cert, "--nats-key", certs.Key}
	a := dt.Start(t, "a", append(secure, "--nats", "tls://u:"+secret+"@"+s.Addr().String())...)
	b := dt.Start(t, "b", append(secure, "--nats", s.ClientURL(), "--config", dt.File(t, "nats-user: u\nnats-password: "+secret))...)
	dt.AwaitGroup(t, a, b)

	wrong := refused(t, append(secure, "--nats", s.ClientURL(), "--nats-user", "u", "--nats-password", secret+"x")...)
	dt.WantOneLine(t, wrong, 1, "refused the credentials", "--nats-user")
	s.Close()
	a.AwaitLog("cannot connect to NATS", 1)
	wantNoSecret(t, a.Stderr()+b.Stderr()+wrong.Stderr+a.Output("status", "--json"), secret)
}

func TestAMissingNATSPermissionIsNamed(t *testing.T) {
	t.Parallel()
	s := natstest.Server(t, &server.Options{Users: []*server.User{{
		Username: "u", Password: secret,
		Permissions: &server.Permissions{Publish: &server.SubjectPermission{Allow: []string{"agreed.other.>"}}},
	}}})
	a := dt.Start(t, "a", "--cluster", "shop", "--nats", s.ClientURL(), "--nats-user", "u", "--nats-password", secret)
	a.AwaitLog("Permissions Violation for Publish", 1)
	a.AwaitLog("agreed.shop.", 1)
}

func TestTheNATSServiceIsOffUntilAskedFor(t *testing.T) {
	t.Parallel()
	// These are the permissions that the operations page asks for.
	allow := func(subjects ...string) *server.SubjectPermission { return &server.SubjectPermission{Allow: subjects} }
	url := natstest.Server(t, &server.Options{Users: []*server.User{
		{Username: "node", Password: secret, Permissions: &server.Permissions{
			Publish: allow("agreed.default.>"), Subscribe: allow("agreed.default.>", "agreed-api.default.>", "$SRV.>"), Response: &server.ResponsePermission{},
		}},
		{Username: "caller", Password: secret, Permissions: &server.Permissions{Publish: allow("agreed-api.default.>"), Subscribe: allow("_INBOX.>")}},
	}}).ClientURL()
	links := []string{"--nats", url, "--nats-user", "node", "--nats-password", secret}
	off, on := dt.Start(t, "off", links...), dt.Start(t, "on", append(links, "--nats-service")...)
	dt.AwaitGroup(t, off, on)
	conn := natstest.Connect(t, url, nats.UserInfo("caller", secret))
	wait.Until(t, "the service to answer", func() bool {
		_, err := conn.Request("agreed-api.default.node.on.list", nil, time.Second)
		return err == nil
	})
	if _, err := conn.Request("agreed-api.default.node.off.list", nil, dt.Patience); !errors.Is(err, nats.ErrNoResponders) {
		t.Errorf("a node that was not asked to serve: %v", err)
	}
	if strings.Contains(on.Stderr(), "Permissions Violation") {
		t.Error("the permissions are not enough")
	}
}
