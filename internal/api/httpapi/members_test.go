package httpapi

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/testkit/apitest"
	"github.com/agreed/agreed/internal/testkit/wait"
	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/transport/mem"
)

func TestAMissingMemberOfAnyNameCanBeForgotten(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"till/3", "..", "a//../b/", "why?%2F#", "鍵\n\x00"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nodes := apitest.Start(t, "shop", "a", name)
			c, path := serveNode(t, nodes.Nodes["a"]), api.MemberPath(name)
			c.wantStatus(c.do(del, path, ""), 400, "is in the group")
			nodes.Stop(t, name, "a")
			if got := decode[api.Status](c, c.do(get, api.PathStatus, "")).Missing; !slices.Equal(got, []string{name}) {
				t.Errorf("missing are %q", got)
			}
			for _, path := range []string{path, strings.ReplaceAll(path, "%2F", "/")} {
				if got := decode[api.Forgotten](c, c.do(del, path, "")); got.Name != name {
					t.Errorf("%s forgot %q", path, got.Name)
				}
			}
			c.wantStatus(c.do(get, api.PathStatus, ""), 200, `"missing":[]`)
		})
	}
}

func TestWhatIsNoMemberCannotBeForgotten(t *testing.T) {
	t.Parallel()
	c := serveNode(t, lone(t))
	c.wantStatus(c.do(del, "/v1/members/nobody", ""), 404, `is known","code":"not_found"`)
	c.wantStatus(c.do(del, "/v1/members/", ""), 400, "name is empty")
	c.wantStatus(c.do(del, "/v1/members/%ff", ""), 400, "UTF-8")
	c.wantStatus(c.do(del, api.MemberPath(strings.Repeat("n", 129)), ""), 400, "the limit is 128")
	c.wantStatus(c.do(del, "/v1/members/why?x=1", ""), 400, "unknown parameter")
	c.wantStatus(c.do(del, "/v1/members/b", "", "Sec-Fetch-Site", "cross-site"), 403, "another origin")
	c.wantStatus(c.do(get, "/v1/members/a", ""), 405, "takes DELETE")
}

func TestTooSmallAGroupIsUnhealthyAndOnlyReads(t *testing.T) {
	t.Parallel()
	nodes := apitest.StartLike(t, node.Config{Round: time.Second, MinMembers: 2}, "a", "b")
	c := serveNode(t, nodes.Nodes["a"])
	c.decision(put, mode, "eco")
	c.wantStatus(c.do(get, api.PathHealth, ""), 200, "ok\n")

	nodes.Stop(t, "b", "a")
	for _, a := range []answer{
		c.do(put, mode, "off"), c.do(post, "/v1/keys/new", "v"), c.do(del, mode, ""),
		c.do(del, api.MemberPath("b"), ""), c.do(get, api.PathHealth, ""),
	} {
		c.wantStatus(a, 503, `the group has 1, and needs 2 to write","code":"too_few_members"`)
		if a.header.Get("Retry-After") == "" {
			t.Errorf("%s came with no Retry-After", a.body)
		}
	}
	c.wantStatus(c.do(get, mode+"?raw", ""), 200, "eco")
	c.wantStatus(c.do(get, api.PathStatus, ""), 200, `"serving":true,"cause":"too few members`)
}

func TestANodeThatExpectsOthersIsUnhealthyAndSaysWhy(t *testing.T) {
	t.Parallel()
	c := serveNode(t, apitest.StartNode(t, node.Config{Name: "a", Transport: mem.NewNetwork().Transport(), Expect: 3}))
	wait.Until(t, "its search to end", func() bool { return strings.Contains(c.server.node.Status().Cause, "never served") })
	c.wantStatus(c.do(get, api.PathHealth, ""), 503, `a group of 3","code":"unavailable"`)
	c.wantStatus(c.do(get, api.PathStatus, ""), 200, `"serving":false,"cause":"it has never served`)
}
