package httpapi

import (
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/testkit/apitest"
	"github.com/agreed/agreed/node"
)

const stock = "/v1/counters/stock"

func TestACounterIsRightAfterAHeal(t *testing.T) {
	t.Parallel()
	cluster, a, b := apart(t)
	a.wantStatus(a.do(get, stock, ""), 200, `{"name":"stock","total":0}`)
	a.wantStatus(a.do(post, stock, "+100\r\n"), 200, `{"name":"stock","total":100}`)
	a.wantStatus(a.do(post, stock, "-3"), 200, `"total":97}`)
	b.wantStatus(b.do(post, stock, "-2"), 200, `"total":-2}`)
	cluster.Heal(t, 0)
	b.wantStatus(b.do(get, stock, ""), 200, `{"name":"stock","total":95}`)
}

func TestACounterMayHaveAnyName(t *testing.T) {
	t.Parallel()
	c := serveNode(t, lone(t))
	for _, name := range apitest.AwkwardKeys {
		if got := decode[api.Counter](c, c.do(post, api.CounterPath(name), "1")); got != (api.Counter{Name: name, Total: 1}) {
			t.Errorf("%q came back as %+v", name, got)
		}
	}
}

func TestAWrongAdditionAddsNothing(t *testing.T) {
	t.Parallel()
	c := serveNode(t, lone(t))
	const most = "9223372036854775807"
	c.wantStatus(c.do(post, stock, most), 200, most)
	for delta, words := range map[string]string{"1": "overflows", "": "whole number", "-1.5": "whole number", most + "0": "64 bits"} {
		c.wantStatus(c.do(post, stock, delta), 400, words)
	}
	c.wantStatus(c.do(post, stock, "-1", "If-Match", "*"), 400, "no condition")
	c.wantStatus(c.do(post, api.CounterPath(""), "1"), 400, "name is empty")
	c.wantStatus(c.do(post, api.CounterPath(strings.Repeat("n", node.MaxKey)), "1"), 413, "1006")
	c.wantStatus(c.do(get, stock, ""), 200, most)
}
