package httpapi

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/testkit/apitest"
	"github.com/agreed/agreed/internal/testkit/wait"
	"github.com/agreed/agreed/node"
)

const brief = 250 * time.Millisecond

// readToEnd returns what the server sends before it closes the connection.
func readToEnd(t *testing.T, conn net.Conn) string {
	t.Helper()
	_ = conn.SetReadDeadline(time.Now().Add(apitest.Patience))
	data, err := io.ReadAll(conn)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("the server left the connection open after %q", data)
	}
	return string(data)
}

func TestARequestThatIsSlowOrCutShortWritesNothing(t *testing.T) {
	t.Parallel()
	n := lone(t)
	b := defaultBounds
	b.header, b.request = time.Second, time.Second
	c := serve(t, Config{Node: n}, b)
	const half = "PUT /v1/keys/k HTTP/1.1\r\nHost: localhost\r\nContent-Length: 8\r\n\r\nhalf"
	noHeaders, slow, cut := c.dial("PUT /v1/keys/k HTTP/1.1\r\n"), c.dial(half), c.dial(half)
	if tcp, ok := cut.(*net.TCPConn); !ok || tcp.CloseWrite() != nil {
		t.Fatal("cannot close half of the connection")
	}
	readToEnd(t, noHeaders)
	for conn, want := range map[net.Conn]string{slow: `"slow_request"`, cut: "did not arrive whole"} {
		if got := readToEnd(t, conn); !strings.Contains(got, want) {
			t.Errorf("got %q, want %s", got, want)
		}
	}
	if _, err := n.Get(t.Context(), "k"); !errors.Is(err, node.ErrNotFound) {
		t.Errorf("the key was written: %v", err)
	}
}

func TestHeadersAreBounded(t *testing.T) {
	t.Parallel()
	c := serveNode(t, lone(t))
	c.wantStatus(c.do(get, "/", "", "Cookie", strings.Repeat("x", 80<<10)), 431, "")
}

func TestAClientThatStopsReadingIsDropped(t *testing.T) {
	t.Parallel()
	cluster := apitest.Start(t, "shop", "a")
	for i := range 8 { // 24 MiB as JSON: more than the sockets hold
		cluster.Put(t, "a", string(rune('a'+i)), strings.Repeat("\x00", node.MaxValue))
	}
	b := defaultBounds
	b.write = brief
	c := serve(t, Config{Node: cluster.Nodes["a"]}, b)
	for _, path := range []string{api.PathWatch, api.PathKeys} {
		conn := c.dial("GET " + path + " HTTP/1.1\r\nHost: localhost\r\n\r\n")
		if line, err := bufio.NewReader(conn).ReadString('\n'); !strings.Contains(line, "200 OK") {
			t.Fatalf("got %q, %v", line, err)
		}
		cluster.Put(t, "a", "meanwhile", "the node goes on")
		wait.Until(t, "the reader of "+path+" is dropped", func() bool {
			return c.server.connections.Load() == 0 && len(c.server.streams)+len(c.server.calls) == 0
		})
	}
}

func TestAQuietStreamOutlastsTheTimeouts(t *testing.T) {
	t.Parallel()
	b := defaultBounds
	b.request, b.write = 4*brief, 4*brief
	for _, http2 := range []bool{false, true} {
		cluster := apitest.Start(t, "shop", "a")
		s := newServer(Config{Node: cluster.Nodes["a"]}, b)
		tls := httptest.NewUnstartedServer(nil)
		tls.Config, tls.EnableHTTP2 = s.Server, http2
		tls.StartTLS()
		t.Cleanup(func() {
			_ = s.Close()
			tls.Close()
		})
		r, _ := http.NewRequestWithContext(t.Context(), get, tls.URL+api.PathWatch, nil)
		response, err := tls.Client().Do(r)
		if err != nil || (response.ProtoMajor == 2) != http2 {
			t.Fatalf("got %+v, %v", response, err)
		}
		// The expiry comes after a silence longer than the timeouts.
		if _, err := cluster.Nodes["a"].Put(t.Context(), "k", nil, node.WithTTL(6*brief)); err != nil {
			t.Fatal(err)
		}
		for event, err := range api.ReadEvents(response.Body) {
			if err != nil {
				t.Fatalf("over %s the stream ended: %v", response.Proto, err)
			}
			if event.Name == api.EventDeleted {
				break
			}
		}
		_ = response.Body.Close()
	}
}

func TestPastTheLimitOfCallsOrWatchesComes429(t *testing.T) {
	t.Parallel()
	b := defaultBounds
	b.calls, b.streams = 1, 1
	c := serve(t, Config{Node: apitest.Starting(t, "shop")}, b)
	for path, slots := range map[string]chan struct{}{mode: c.server.calls, api.PathWatch: c.server.streams} {
		waiting := c.dial("GET " + path + " HTTP/1.1\r\nHost: localhost\r\n\r\n")
		wait.Until(t, "the first waits", func() bool { return len(slots) == 1 })
		c.wantStatus(c.do(get, path, ""), 429, "the limit")
		c.wantStatus(c.do(get, api.PathStatus, ""), 200, "")
		_ = waiting.Close()
		wait.Until(t, "a client that left frees its place", func() bool { return len(slots) == 0 })
	}
}

func TestConnectionsAreBounded(t *testing.T) {
	t.Parallel()
	b := defaultBounds
	b.connections, b.header = 1, 2*apitest.Patience
	c := serve(t, Config{Node: lone(t)}, b)
	first := c.dial("")
	readToEnd(t, c.dial(""))
	_ = first.Close()
	wait.Until(t, "both are forgotten", func() bool { return c.server.connections.Load() == 0 })
	c.wantStatus(c.do(get, api.PathHealth, ""), 200, "ok")
}

func TestAWatcherThatFallsBehindIsToldSo(t *testing.T) {
	t.Parallel()
	cluster := apitest.Start(t, "shop", "a")
	b := defaultBounds
	b.write = 10 * apitest.Patience
	c := serve(t, Config{Node: cluster.Nodes["a"]}, b)
	next := c.watch(api.PathWatch)
	value := strings.Repeat("x", node.MaxValue)
	for range 160 { // 80 MiB: more than the sockets and the node's queue hold
		cluster.Put(t, "a", "k", value)
	}
	event := next()
	for event.Name != api.EventError {
		event = next()
	}
	if !strings.Contains(string(event.Data), `"fell_behind"`) {
		t.Errorf("the last event is %s", event.Data)
	}
}
