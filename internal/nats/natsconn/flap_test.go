package natsconn_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/agreed/agreed/internal/nats/natsconn"
	"github.com/agreed/agreed/internal/testkit/natstest"
	"github.com/agreed/agreed/internal/testkit/wait"
)

// The bound is a lower one, so a slow machine cannot fail the test.
func TestServersThatAcceptAndCloseCauseNoBusyLoop(t *testing.T) {
	for when, drop := range map[string]func(*natstest.Proxy){
		"before the handshake": (*natstest.Proxy).Cut,
		"after the handshake":  (*natstest.Proxy).Reset,
	} {
		for _, servers := range []uint64{1, 2} {
			t.Run(fmt.Sprint(servers, " closing ", when), func(t *testing.T) {
				t.Parallel()
				var o natsconn.Options
				var proxies []*natstest.Proxy
				for range servers {
					proxy := natstest.NewProxy(t, natstest.Server(t, nil).Addr().String())
					o.URLs, proxies = append(o.URLs, proxy.URL()), append(proxies, proxy)
				}
				conn := must(natsconn.Connect(o, "test", nil))
				defer conn.Close()

				const passes = 8
				start := time.Now()
				wait.Until(t, "each server was tried again and again", func() bool {
					if conn.IsConnected() {
						for _, proxy := range proxies {
							drop(proxy)
						}
					}
					return conn.Stats().Reconnects >= passes*servers
				})
				if took := time.Since(start); took < 250*time.Millisecond {
					t.Errorf("%d connections in %v", passes*servers, took)
				}
			})
		}
	}
}
