package web

import (
	"errors"
	"io"
	"net"
	"net/http"
	"testing"

	"go.uber.org/goleak"

	"github.com/agreed/agreed/internal/api/httpapi"
	"github.com/agreed/agreed/internal/testkit/apitest"
	"github.com/agreed/agreed/node"
)

func TestMain(m *testing.M) {
	// net/http sleeps for half a second before it closes on an unread body.
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("net/http.(*conn).closeWriteAndWait"))
}

// A server serves a node on loopback, until the test ends.
type server struct {
	*httpapi.Server
	addr string
}

func serve(t *testing.T, cfg httpapi.Config) server {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s := server{httpapi.New(cfg), listener.Addr().String()}
	served := make(chan error)
	go func() { served <- s.Serve(listener) }()
	t.Cleanup(func() {
		_ = s.Close()
		if err := <-served; !errors.Is(err, http.ErrServerClosed) {
			t.Error(err)
		}
	})
	return s
}

func serveNode(t *testing.T, n *node.Node) server {
	t.Helper()
	return serve(t, httpapi.Config{Node: n})
}

func lone(t *testing.T) *node.Node {
	t.Helper()
	return apitest.Start(t, "shop", "a").Nodes["a"]
}

// get calls the server, and checks its answer against the spec.
func (s server) get(t *testing.T, target string) apitest.Exchange {
	t.Helper()
	e := apitest.Exchange{Test: t.Name(), Method: http.MethodGet, URL: "http://" + s.addr + target}
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: apitest.Patience}
	response, err := client.Get(e.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	e.Status, e.Header = response.StatusCode, response.Header
	if e.Body, err = io.ReadAll(response.Body); err != nil {
		t.Fatal(err)
	}
	if _, err := loadSpec(t).checkExchange(t.Context(), e); err != nil {
		t.Error(err)
	}
	return e
}
