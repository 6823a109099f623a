// Package natstest gives tests real NATS servers and connections, which end
// with the test.
package natstest

import (
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/agreed/agreed/internal/nats/natsserver"
)

// Server starts a server as [natsserver.Start] does. The options may be nil.
func Server(tb testing.TB, options *server.Options) *natsserver.Server {
	tb.Helper()
	s, err := natsserver.Start(options)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(s.Close)
	return s
}

// Connect connects to the server at url.
func Connect(tb testing.TB, url string, options ...nats.Option) *nats.Conn {
	tb.Helper()
	conn, err := nats.Connect(url, append([]nats.Option{nats.Timeout(20 * time.Second)}, options...)...)
	if err != nil {
		tb.Fatalf("connect to %s: %v", url, err)
	}
	tb.Cleanup(conn.Close)
	return conn
}
