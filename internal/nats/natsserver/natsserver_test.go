package natsserver_test

import (
	"net"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/agreed/agreed/internal/nats/natsserver"
	"github.com/agreed/agreed/internal/testkit/natstest"
)

func TestServerListensOnLoopbackAlone(t *testing.T) {
	s := natstest.Server(t, &server.Options{Cluster: server.ClusterOpts{Name: "c", Port: server.RANDOM_PORT}})
	for _, addr := range []net.Addr{s.Addr(), s.ClusterAddr()} {
		if !strings.HasPrefix(addr.String(), "127.0.0.1:") {
			t.Errorf("it listens at %s", addr)
		}
	}
	if err := natstest.Connect(t, s.ClientURL()).Flush(); err != nil {
		t.Error(err)
	}
}

func TestPortInUseIsNamed(t *testing.T) {
	taken := natstest.Server(t, nil).Addr().(*net.TCPAddr)
	if _, err := natsserver.Start(&server.Options{Port: taken.Port}); err == nil || !strings.Contains(err.Error(), taken.String()) {
		t.Errorf("got %v", err)
	}
}
