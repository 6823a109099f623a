package natsapi_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/micro"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/testkit/apitest"
	"github.com/agreed/agreed/node"
)

type page struct {
	Decisions []api.Decision `json:"decisions"`
	More      bool           `json:"more"`
}

func TestKeyOperations(t *testing.T) {
	t.Parallel()
	c := connect(t, nil)
	c.serveCluster("shop", "a", "b")

	first := c.decision("agreed-api.shop.node.a.propose", fields{"key": "mode", "value": "eco", "ttl": "1h"})
	second := c.decision("agreed-api.shop.node.b.propose", fields{"key": "mode", "value": "max"})
	if !*first.Won || *second.Won || string(second.Value) != "eco" || second.Proposer != "a" || second.TTL != "1h0m0s" {
		t.Fatalf("proposals gave %+v and %+v", first, second)
	}
	put := c.decision(anyNode+"put", fields{"key": "mode", "value": "off", "version": first.Version})
	for _, stale := range []struct {
		op string
		f  fields
	}{
		{"put", fields{"key": "mode", "value": "x", "version": first.Version}},
		{"delete", fields{"key": "mode", "version": first.Version}},
	} {
		c.wantFailure(c.request(anyNode+stale.op, c.encode(stale.f)), api.CodeVersionMismatch, "")
	}
	if got := c.decision(anyNode+"get", fields{"key": "mode"}); got.Version != put.Version || string(got.Value) != "off" {
		t.Errorf("got %+v after %+v", got, put)
	}
	if got := c.decision(anyNode+"delete", fields{"key": "mode"}); !got.Deleted {
		t.Errorf("delete gave %+v", got)
	}
	c.wantFailure(c.request(anyNode+"get", `{"key":"mode"}`), api.CodeNotFound, "")
	if got := string(c.request(anyNode+"list", "").Data); got != `{"decisions":[],"more":false}` {
		t.Errorf("an empty list is %s", got)
	}
}

func TestARequestReachesTheNodeAndClusterThatItNames(t *testing.T) {
	t.Parallel()
	c := connect(t, nil)
	c.serveCluster("shop", "any", "till 1.*\r\n>")
	c.serveCluster("shop.eu", "any")
	for subject, want := range map[string][2]string{
		"agreed-api.shop.node.any":                     {"shop", "any"},
		"agreed-api.shop.node.till%201%2E%2A%0D%0A%3E": {"shop", "till 1.*\r\n>"},
		"agreed-api.shop%2Eeu.any":                     {"shop.eu", "any"},
	} {
		for range 8 {
			if got := ask[api.Status](c, subject+".status", nil); got.Cluster != want[0] || got.Name != want[1] {
				t.Fatalf("%s was answered by %q of %q", subject, got.Name, got.Cluster)
			}
		}
	}
	token := c.request(anyNode+"status", "").Header.Get("Agreed-Node")
	if again := c.request("agreed-api.shop.node."+token+".status", "").Header.Get("Agreed-Node"); again != token {
		t.Errorf("the subject made from header %q led to %q", token, again)
	}
}

func TestOneNodeTakesARequestToAny(t *testing.T) {
	t.Parallel()
	c := connect(t, nil)
	c.serveCluster("shop", "a", "b", "c")
	for want := uint64(1); want <= 20; want++ {
		if got := c.decision(anyNode+"put", fields{"key": "k", "value": "v"}).Generation; got != want {
			t.Fatalf("write %d has generation %d", want, got)
		}
	}
}

func TestKeysAndValuesComeBackWhole(t *testing.T) {
	t.Parallel()
	c := connect(t, nil)
	c.serveCluster("shop", "a")
	for _, key := range apitest.AwkwardKeys {
		c.decision(anyNode+"put", fields{"key": key, "value": key})
		if got := c.decision(anyNode+"get", fields{"key": key}); got.Key != key || string(got.Value) != key {
			t.Errorf("%q came back as %+v", key, got)
		}
	}
	// As text, the zeros would take 3 MiB.
	for _, value := range [][]byte{{}, {0xff, 0}, make([]byte, node.MaxValue)} {
		c.decision(anyNode+"put", fields{"key": "k", "value_base64": value})
		if got := c.decision(anyNode+"get", fields{"key": "k"}); !bytes.Equal(got.Value, value) {
			t.Errorf("a value of %d bytes came back with %d", len(value), len(got.Value))
		}
	}
	c.wantFailure(c.request(anyNode+"put", c.encode(fields{"key": "k", "value_base64": make([]byte, node.MaxValue+1)})), api.CodeTooLarge, "")
}

func TestABadRequestIsToldWhyAndWritesNothing(t *testing.T) {
	t.Parallel()
	c := connect(t, nil)
	c.serveCluster("shop", "a")
	for body, words := range map[string]string{
		`eco`:                                      "not a JSON object",
		`{"key":"k","value":"v"} trailing`:         "not a JSON object",
		`{"key":"k","value":"v","revision":"1"}`:   `unknown field "revision"`,
		`{"key":"k","value":"v","a\r\nb: c":""}`:   `unknown field "a\r\nb: c"`,
		`{"key":"k","value":7}`:                    `"value" must be a string`,
		`{"key":"k"}`:                              "needs one of",
		`{"key":"k","value":"","value_base64":""}`: "needs one of",
		`{"key":"k","value_base64":"!"}`:           "value_base64 is wrong",
		"{\"key\":\"k\",\"value\":\"\xff\"}":       "not UTF-8",
		`{"key":"k","value":"v","ttl":"30"}`:       "such as 30s",
		`{"key":"k","value":"v","timeout":"1h"}`:   "the limit is 5m",
		`{"key":"k","value":"v","version":""}`:     "version is empty",
		`{"value":"v"}`:                            "key",
	} {
		c.wantFailure(c.request(anyNode+"put", body), api.CodeInvalid, words)
	}
	if got := ask[page](c, anyNode+"list", nil); len(got.Decisions) > 0 {
		t.Errorf("bad requests wrote %+v", got.Decisions)
	}
	stats := ask[micro.Stats](c, "$SRV.STATS.agreed", nil)
	i := slices.IndexFunc(stats.Endpoints, func(e *micro.EndpointStats) bool { return e.Subject == anyNode+"put" })
	if i < 0 || string(stats.Endpoints[i].Data) != `{"failures":13}` || stats.Metadata["node"] != "a" {
		t.Errorf("the service's statistics are %+v", stats)
	}
}

func TestAnswersFitASmallMaxPayload(t *testing.T) {
	t.Parallel()
	c := connect(t, &server.Options{MaxPayload: 1024})
	nodes := c.serveCluster("shop", "a")
	var want []string
	// Some of these sizes fill a reply to its last byte.
	for size := 850; size < 950; size++ {
		want = append(want, nodes.Put(t, "a", fmt.Sprint("k", size), strings.Repeat("x", size)).Key)
	}
	var got []string
	for p := (page{More: true}); p.More; {
		p = ask[page](c, anyNode+"list", fields{"prefix": "k", "after": slices.Max(append(got, ""))})
		for _, d := range p.Decisions {
			got = append(got, d.Key)
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("the pages hold %q, want %q", got, want)
	}

	nodes.Put(t, "a", "big", strings.Repeat("x", 2000))
	c.wantFailure(c.request(anyNode+"get", `{"key":"big"}`), api.CodeTooLarge, "max_payload")
	if d := c.decision(anyNode+"propose", fields{"key": "big", "value": "v"}); *d.Won || d.Form != api.FormOmitted {
		t.Errorf("a proposal that lost to a large value gave %+v", d)
	}
}

func TestWaitingCallsAreBoundedAndAnsweredOnClose(t *testing.T) {
	t.Parallel()
	c := connect(t, nil)
	s := c.serve(apitest.Starting(t, "shop"), 2)
	c.wantFailure(c.request(anyNode+"get", `{"key":"k","timeout":"1ms"}`), api.CodeUnavailable, "in time")

	replies, err := c.conn.SubscribeSync("replies")
	if err != nil {
		t.Fatal(err)
	}
	for range 3 {
		if err := c.conn.PublishRequest(anyNode+"put", "replies", []byte(`{"key":"k","value":"v","timeout":"5m"}`)); err != nil {
			t.Fatal(err)
		}
	}
	for _, want := range []api.Code{api.CodeBusy, api.CodeUnavailable, api.CodeUnavailable} {
		reply, err := replies.NextMsg(apitest.Patience)
		if err != nil {
			t.Fatal(err)
		}
		c.wantFailure(reply, want, "")
		if err := s.Close(); err != nil {
			t.Fatal(err)
		}
	}
}
