package httpapi

import (
	"maps"
	"net/http"
	"slices"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
)

func TestTheSpecListsWhatTheServerTakes(t *testing.T) {
	t.Parallel()
	c := serveNode(t, lone(t))
	served, specified := map[string][]string{}, map[string][]string{}
	for path, route := range c.server.routes {
		if _, isFile := files[path]; isFile {
			continue
		}
		for method, e := range route {
			served[method+" "+path] = slices.Clone(e.params)
			if e.kind == kindPublic {
				served[method+" "+path] = append(served[method+" "+path], "(no token)")
			}
			slices.Sort(served[method+" "+path])
		}
	}
	for path, item := range c.spec.Paths.Map() {
		for method, op := range item.Operations() {
			var params []string
			for _, p := range slices.Concat(item.Parameters, op.Parameters) {
				if p.Value.In == openapi3.ParameterInQuery {
					params = append(params, p.Value.Name)
				}
			}
			if op.Security != nil {
				params = append(params, "(no token)")
			}
			slices.Sort(params)
			specified[method+" "+path] = params
		}
	}
	if !maps.EqualFunc(served, specified, slices.Equal) {
		t.Errorf("the server takes\n%v\nand the spec lists\n%v", served, specified)
	}
	c.wantStatus(c.do(http.MethodGet, "/openapi.yaml", ""), 200, "openapi: 3")
}

func TestWhatIsNoRouteIsAJSONError(t *testing.T) {
	t.Parallel()
	c := serveNode(t, lone(t))
	c.wantStatus(c.do(http.MethodGet, "/v1/kv/a", ""), 404, `"no_route"`)
	c.wantStatus(c.do(http.MethodGet, "/page/../openapi.yaml", ""), 404, `"no_route"`)
	a := c.do(http.MethodPatch, "/v1/keys/a", "")
	c.wantStatus(a, 405, `"no_method"`)
	if got := a.header.Get("Allow"); got != "DELETE, GET, POST, PUT" {
		t.Errorf("Allow is %q", got)
	}
	c.wantStatus(c.do(http.MethodHead, "/healthz", ""), 200, "")

	scrape := c.do(http.MethodGet, "/metrics", "")
	c.wantStatus(scrape, 200, `agreed_http_requests_total{code="404",method="other",route="other"} 2`)
	c.wantStatus(scrape, 200, `agreed_http_request_duration_seconds_count{method="HEAD",route="/healthz"} 1`)
}
