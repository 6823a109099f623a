package natsapi_test

import (
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/node"
)

const nodeA, nodeB = "agreed-api.shop.node.a.", "agreed-api.shop.node.b."

func TestRivalsAreListedAndMergedByToken(t *testing.T) {
	t.Parallel()
	c := connect(t, nil)
	nodes := c.serveCluster("shop", "a", "b")
	c.decision(nodeA+"put", fields{"key": "gone", "value": "old", "token": api.TokenNone})
	nodes.Split(t)
	winner := c.decision(nodeA+"propose", fields{"key": "mode", "value": "eco", "rank": 1, "prefer": "latest"})
	c.decision(nodeB+"put", fields{"key": "mode", "value": "fast", "rank": "0", "prefer": "latest"})
	c.decision(nodeA+"delete", fields{"key": "gone"})
	c.decision(nodeB+"put", fields{"key": "gone", "value": "alive", "rank": -1})
	nodes.Heal(t, 2)

	listed := ask[page](c, anyNode+"conflicts", nil).Decisions
	if len(listed) != 2 || !listed[0].Deleted || listed[1].Version != winner.Version || string(listed[1].Rivals[0].Value) != "fast" {
		t.Fatalf("the conflicts are %+v", listed)
	}
	c.wantFailure(c.request(anyNode+"get", `{"key":"gone"}`), api.CodeNotFound, "")
	c.wantFailure(c.request(anyNode+"put", c.encode(fields{"key": "mode", "value": "x", "token": winner.Token})), api.CodeVersionMismatch, "rivals")
	for _, key := range []string{"gone", "mode"} {
		token := c.decision(anyNode+"get", fields{"key": key, "deleted": true}).Token
		c.decision(anyNode+"put", fields{"key": key, "value": "merged", "token": token})
	}
	if left := ask[page](c, anyNode+"conflicts", nil).Decisions; len(left) > 0 {
		t.Errorf("the merges left %+v", left)
	}
}

func TestRivalsPastMaxPayloadAreReadOneAtATime(t *testing.T) {
	t.Parallel()
	c := connect(t, nil)
	nodes := c.serveCluster("shop", "a", "b", "c")
	nodes.Split(t)
	for name := range nodes.Nodes {
		nodes.Put(t, name, "k1", strings.Repeat(name, node.MaxValue))
		nodes.Put(t, name, "k2", strings.Repeat(name, node.MaxValue))
	}
	nodes.Heal(t, 2)

	first := ask[page](c, anyNode+"conflicts", fields{"prefix": "k"})
	second := ask[page](c, anyNode+"conflicts", fields{"prefix": "k", "after": "k1"})
	if len(first.Decisions) != 1 || !first.More || len(second.Decisions) != 1 || second.More {
		t.Fatalf("the pages have %d and %d decisions", len(first.Decisions), len(second.Decisions))
	}
	d := c.decision(anyNode+"get", fields{"key": "k1"})
	if len(d.Value) != node.MaxValue || len(d.Rivals) != 2 {
		t.Fatalf("get gave %d bytes and %d rivals", len(d.Value), len(d.Rivals))
	}
	for _, rival := range d.Rivals {
		whole := c.decision(anyNode+"get", fields{"key": "k1", "rival": rival.Version})
		if rival.Form != api.FormOmitted || string(whole.Value) != strings.Repeat(rival.Proposer, node.MaxValue) {
			t.Errorf("the rival from %s came in form %d, and then with %d bytes", rival.Proposer, rival.Form, len(whole.Value))
		}
	}
	c.wantFailure(c.request(anyNode+"get", `{"key":"k1","rival":"1-0"}`), api.CodeNotFound, "no rival")
}

func TestAConflictThatCannotFitIsAClearFailure(t *testing.T) {
	t.Parallel()
	c := connect(t, &server.Options{MaxPayload: 1024})
	nodes := c.serveCluster("shop", "a", "b")
	nodes.Split(t)
	key := strings.Repeat("k", 600)
	nodes.Put(t, "a", key, "one")
	nodes.Put(t, "b", key, "other")
	nodes.Heal(t, 1)
	c.wantFailure(c.request(nodeA+"conflicts", ""), api.CodeTooLarge, "with 1 rival(s) does not fit")
	c.decision(nodeA+"put", fields{"key": key, "value": "still connected"})
}

func TestCountersTakeNumbersAndStrings(t *testing.T) {
	t.Parallel()
	c := connect(t, nil)
	c.serveCluster("shop", "a", "b")
	ask[api.Counter](c, nodeA+"add", fields{"name": "stock", "delta": 100})
	ask[api.Counter](c, nodeB+"add", fields{"name": "stock", "delta": "-5"})
	for body, words := range map[string]string{
		`{"name":"stock"}`: "whole number", `{"name":"stock","delta":1.5}`: "whole number", `{"name":"stock","delta":null}`: "whole number",
		`{"name":"stock","delta":9223372036854775807}`: "overflows", `{"delta":1}`: "name is empty",
	} {
		c.wantFailure(c.request(anyNode+"add", body), api.CodeInvalid, words)
	}
	if got := string(c.request(anyNode+"count", `{"name":"stock"}`).Data); got != `{"name":"stock","total":95}` {
		t.Errorf("the count is %s", got)
	}
}

func TestAWrongOptionIsNamed(t *testing.T) {
	t.Parallel()
	c := connect(t, nil)
	c.serveCluster("shop", "a")
	for option, words := range map[string]string{
		`"token":null`: "token is null", `"token":""`: "token is empty", `"token":"none","version":"1-a"`: "no other condition",
		`"prefer":"newest"`: "no policy", `"rank":true`: "whole number",
	} {
		c.wantFailure(c.request(anyNode+"put", `{"key":"k","value":"v",`+option+`}`), api.CodeInvalid, words)
	}
	c.wantFailure(c.request(anyNode+"get", `{"key":"k","deleted":"yes"}`), api.CodeInvalid, "must be a boolean")
	c.wantFailure(c.request(anyNode+"get", `{"key":"k"}`), api.CodeNotFound, "")
}
