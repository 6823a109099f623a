package httpapi

import (
	"context"
	"slices"
	"testing"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/testkit/apitest"
	"github.com/agreed/agreed/internal/testkit/wait"
)

func TestAWatchGivesThePresentAndThenEachChange(t *testing.T) {
	t.Parallel()
	cluster := apitest.Start(t, "shop", "a", "b")
	c := serveNode(t, cluster.Nodes["a"])
	cluster.Put(t, "b", "site/mode", "eco")
	cluster.Put(t, "b", "other", "x")
	next := c.watch("/v1/watch?prefix=site/")

	const forged = "x\n\nevent: deleted\ndata: {}\n\n"
	cluster.Put(t, "b", "other", "y")
	cluster.Put(t, "b", "site/"+forged, forged)
	c.decision(del, mode, "")

	if d := expect[api.Decision](c, next, api.EventPresent, "Decision"); string(d.Value) != "eco" {
		t.Errorf("present: %+v", d)
	}
	expect[struct{}](c, next, api.EventSynced, "")
	if d := expect[api.Decision](c, next, api.EventWritten, "Decision"); d.Key != "site/"+forged || string(d.Value) != forged {
		t.Errorf("written: %+v", d)
	}
	if d := expect[api.Decision](c, next, api.EventDeleted, "Decision"); d.Key != "site/mode" || !d.Deleted {
		t.Errorf("deleted: %+v", d)
	}
}

func TestASplitAndItsHealingAreReported(t *testing.T) {
	t.Parallel()
	cluster := apitest.Start(t, "shop", "a", "b", "c")
	c := serveNode(t, cluster.Nodes["a"])
	groups := c.watch(api.PathWatchGroup)
	if g := expect[api.Group](c, groups, api.EventGroup, "Group"); g.Name != "a" || !slices.Equal(g.Members, []string{"a", "b", "c"}) {
		t.Errorf("the first group is %+v", g)
	}
	for groups().Name != api.EventHeartbeat {
		continue
	}

	cluster.Network.Partition([]string{"a"}, []string{"b", "c"})
	for len(expect[api.Group](c, groups, api.EventGroup, "Group").Members) > 1 {
		continue
	}
	c.wantStatus(c.do(get, api.PathGroup, ""), 200, `{"name":"a","members":["a"],"leader":"a"}`)
	wait.Until(t, "the status names the other side", func() bool {
		return slices.Equal(decode[api.Status](c, c.do(get, api.PathStatus, "")).Unreachable, []string{"b", "c"})
	})
	c.decision(put, mode, "small side")
	cluster.Put(t, "b", "site/mode", "large side")
	events := c.watch(api.PathWatch)

	cluster.Network.Heal()
	for events().Name != api.EventDisplaced {
		continue
	}
	got := decode[[]api.Displacement](c, c.do(get, api.PathDisplaced, ""))
	if len(got) != 1 || string(got[0].Lost.Value) != "small side" || string(got[0].Kept.Value) != "large side" {
		t.Errorf("displaced: %+v", got)
	}
}

func TestAStreamSaysWhyItEnds(t *testing.T) {
	t.Parallel()
	for cause, end := range map[string]func(client) error{
		"the node closes": func(c client) error { return c.server.node.Close() },
		"the server shuts down": func(c client) error {
			ctx, cancel := context.WithTimeout(c.Context(), apitest.Patience)
			defer cancel()
			return c.server.Shutdown(ctx)
		},
	} {
		c := serveNode(t, lone(t))
		next := c.watch(api.PathWatch)
		expect[struct{}](c, next, api.EventSynced, "")
		if err := end(c); err != nil {
			t.Fatalf("%s: %v", cause, err)
		}
		if got := expect[api.Error](c, next, api.EventError, "Error"); got.Code != api.CodeUnavailable {
			t.Errorf("%s: the last event is %+v", cause, got)
		}
	}
}
