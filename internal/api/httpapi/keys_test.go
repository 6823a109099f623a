package httpapi

import (
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/testkit/apitest"
	"github.com/agreed/agreed/internal/testkit/wait"
	"github.com/agreed/agreed/node"
)

const (
	get  = http.MethodGet
	post = http.MethodPost
	put  = http.MethodPut
	del  = http.MethodDelete
	mode = "/v1/keys/site/mode"
)

func TestTheFirstProposalWinsOnEveryNode(t *testing.T) {
	t.Parallel()
	nodes := apitest.Start(t, "shop", "a", "b").Nodes
	a, b := serveNode(t, nodes["a"]), serveNode(t, nodes["b"])
	b.wantStatus(b.do(get, mode, ""), 404, `"not_found"`)
	first, second := a.decision(post, mode, "eco"), b.decision(post, mode, "max")
	if !*first.Won || *second.Won || second.Version != first.Version {
		t.Errorf("proposals gave %+v and %+v", first, second)
	}
	b.wantStatus(b.do(get, mode, ""), 200,
		`{"key":"site/mode","value":"eco","generation":1,"version":"`+first.Version+`","proposer":"a","token":"`+first.Token+`"}`)
	if d := b.decision(del, mode, ""); !d.Deleted || d.Proposer != "b" {
		t.Errorf("the deletion is %+v", d)
	}
	a.wantStatus(a.do(del, mode, ""), 404, `"not_found"`)
}

func TestAConditionalWriteHappensOnlyOverItsVersion(t *testing.T) {
	t.Parallel()
	c := serveNode(t, lone(t))
	c.wantStatus(c.do(put, mode, "x", "If-Match", "*"), 412, "")
	stale := c.decision(put, mode, "0", "If-None-Match", "*").Version
	now := c.decision(put, mode, "1").Version
	c.wantStatus(c.do(put, mode, "x", "If-None-Match", "*"), 412, "exists")
	for _, tags := range []string{`"` + stale + `"`, `"nonsense"`, `"` + stale + `", "other"`} {
		c.wantStatus(c.do(put, mode, "x", "If-Match", tags), 412, `"version_mismatch"`)
		c.wantStatus(c.do(del, mode, "", "If-Match", tags), 412, `"version_mismatch"`)
	}
	for _, form := range []string{`"V"`, `V`, `W/"V"`, `"other", "V"`, `*`} {
		now = c.decision(put, mode, "2", "If-Match", strings.ReplaceAll(form, "V", now)).Version
	}
	c.decision(del, mode, "", "If-Match", api.ETag(now))
	c.wantStatus(c.do(put, mode, "x", "If-Match", api.ETag(now)), 412, "")
}

func TestKeysComeBackWhole(t *testing.T) {
	t.Parallel()
	c := serveNode(t, lone(t))
	keys := append(slices.Clone(apitest.AwkwardKeys), strings.Repeat("é", node.MaxKey/2))
	for _, key := range keys {
		c.decision(put, api.KeyPath(key), key)
		// Slashes and dots may also be left as they are.
		bare := (&url.URL{Path: keyPrefix + key}).EscapedPath()
		if d := c.decision(get, bare, ""); d.Key != key || string(d.Value) != key {
			t.Errorf("%q came back from %s as %+v", key, bare, d)
		}
	}
	slices.Sort(keys)
	for _, prefix := range []string{"", "a/", "why?", "100%", "a+", "none"} {
		var got []string
		for _, d := range decode[[]api.Decision](c, c.do(get, "/v1/keys?prefix="+url.QueryEscape(prefix), "")) {
			got = append(got, d.Key)
		}
		want := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return !strings.HasPrefix(key, prefix) })
		if !slices.Equal(got, want) {
			t.Errorf("under %q are %q, want %q", prefix, got, want)
		}
	}
}

func TestValuesComeBackWhole(t *testing.T) {
	t.Parallel()
	c := serveNode(t, lone(t))
	for _, value := range []string{"", "a=b&c+d\r\n", "\xff\x00", "\ufeff<p>\u2028", strings.Repeat("x", node.MaxValue)} {
		c.decision(put, mode, value, "Content-Type", "application/x-www-form-urlencoded") // as curl -d sends it
		if got := c.decision(get, mode, "").Value; string(got) != value {
			t.Errorf("%.20q came back as %.20q", value, got)
		}
		if raw := c.do(get, mode+"?raw", ""); string(raw.body) != value || raw.header.Get("Content-Type") != "application/octet-stream" {
			t.Errorf("%.20q came back raw as %.20q, with %v", value, raw.body, raw.header)
		}
	}
}

func TestOneByteTooManyIs413(t *testing.T) {
	t.Parallel()
	c := serveNode(t, lone(t))
	value := strings.Repeat("x", node.MaxValue+1)
	c.wantStatus(c.do(put, mode, value), 413, "524288")
	chunked := c.request(t.Context(), post, mode, "")
	chunked.Body, chunked.ContentLength = io.NopCloser(strings.NewReader(value)), -1
	c.wantStatus(c.send(chunked), 413, "524288")
	c.wantStatus(c.do(put, api.KeyPath(strings.Repeat("k", node.MaxKey+1)), "v"), 413, "key")
	c.wantStatus(c.do(get, "/v1/keys", ""), 200, "[]")
}

func TestABadRequestIsToldWhyAndWritesNothing(t *testing.T) {
	t.Parallel()
	c := serveNode(t, lone(t))
	for _, bad := range []struct {
		method, target, words string
		headers               []string
	}{
		{put, "/v1/keys/", "key", nil},
		{put, "/v1/keys/%FF", "UTF-8", nil},
		{put, mode + "?ttl=30", "such as 30s", nil},
		{put, mode + "?ttl=-1s", "positive", nil},
		{put, mode + "?ttl=0s", "positive", nil},
		{post, mode + "?ttl=", "positive", nil},
		{put, mode + "?tll=30s", "unknown parameter", nil},
		{put, mode + "?ttl=1s&ttl=2s", "2 times", nil},
		{put, mode + "?ttl=%zz", "malformed", nil},
		{put, mode + "?timeout=1h", "the limit is 5m", nil},
		{get, "/v1/keys/why?not", "%3F", nil},
		{get, mode + "?raw=perhaps", "true, false", nil},
		{put, mode, "empty version", []string{"If-Match", `""`}},
		{put, mode, "empty version", []string{"If-Match", ""}},
		{put, mode, "If-None-Match", []string{"If-None-Match", `"v"`}},
		{post, mode, "takes no version", []string{"If-Match", `"v"`}},
		{put, mode, "Content-Encoding", []string{"Content-Encoding", "gzip"}},
	} {
		c.wantStatus(c.do(bad.method, bad.target, "v", bad.headers...), 400, bad.words)
	}
	c.wantStatus(c.do(get, "/v1/keys", ""), 200, "[]")
}

func TestAKeyWithATimeToLiveExpires(t *testing.T) {
	t.Parallel()
	c := serveNode(t, lone(t))
	if d := c.decision(put, mode+"?ttl=50ms", "v"); d.TTL != "50ms" {
		t.Errorf("the decision is %+v", d)
	}
	wait.Until(t, "the key expires", func() bool { return c.do(get, mode, "").status == 404 })
}

func TestANodeThatDoesNotServeIs503(t *testing.T) {
	t.Parallel()
	n := apitest.Starting(t, "shop")
	c := serveNode(t, n)
	c.wantStatus(c.do(get, "/healthz", ""), 503, "does not serve yet")
	c.wantStatus(c.do(get, "/v1/status", ""), 200, `"serving":false`)
	c.wantStatus(c.do(get, "/v1/group?timeout=1ms", ""), 503, "in time")
	c.wantStatus(c.do(put, mode+"?timeout=1ms", "v"), 503, "nothing was written")

	_ = n.Close()
	c.wantStatus(c.do(get, "/healthz", ""), 503, "stopped")
	for _, target := range []string{mode, "/v1/keys", "/v1/watch", "/v1/watch/group"} {
		c.wantStatus(c.do(get, target, ""), 503, `"unavailable"`)
	}
}

func TestAWriteThatLeftAndWasNotAnsweredIs504(t *testing.T) {
	t.Parallel()
	cluster := apitest.StartWithRound(t, apitest.Patience, "shop", "a", "b")
	c := serveNode(t, cluster.Nodes["a"])
	c.decision(put, mode, "heard")
	cluster.Network.Cut("a", "b")
	c.wantStatus(c.do(put, mode+"?timeout=1s", "unheard"), 504, `"outcome_unknown"`)
}
