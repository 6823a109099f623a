package natsconn_test

import (
	"crypto/tls"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/nats/natsconn"
	"github.com/agreed/agreed/internal/testkit/certtest"
)

// hangUp returns options for a server that closes so many connections after
// their TLS handshake, with no alert, and then stops listening.
func hangUp(t *testing.T, times int) natsconn.Options {
	t.Helper()
	certs := certtest.New(t)
	config := certs.MutualTLS(t)
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for left := times - 1; left >= 0; left-- {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			if left == 0 {
				_ = listener.Close()
			}
			_, _ = io.WriteString(conn, "INFO {\"tls_required\":true}\r\n")
			_ = tls.Server(conn, config).Handshake()
			_ = conn.Close()
		}
	}()
	return natsconn.Options{URLs: []string{listener.Addr().String()}, CAFile: certs.CA, CertFile: certs.Cert, KeyFile: certs.Key}
}

func TestARefusedCertificateIsNamedEvenIfTheAlertIsLost(t *testing.T) {
	conn, err := natsconn.ConnectOrRetry(hangUp(t, 10), "test", nil)
	conn.Close()
	if err == nil || !strings.Contains(err.Error(), "check --nats-cert") {
		t.Errorf("got %v, want advice on the certificate", err)
	}
}

func TestAServerThatStopsAfterTheHandshakeIsWaitedFor(t *testing.T) {
	conn, err := natsconn.ConnectOrRetry(hangUp(t, 1), "test", nil)
	conn.Close()
	if err != nil {
		t.Error(err)
	}
}
