//go:build unix

package release

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/agreed/agreed/internal/testkit/clitest"
	dt "github.com/agreed/agreed/internal/testkit/daemontest"
	"github.com/agreed/agreed/node"
)

// A request's header is "Name: value", in which ETAG is the last ETag that came.
type request struct{ method, path, header, body string }

// requests are sent in order.
var requests = []request{
	{"POST", "/v1/keys/site/mode?ttl=1h&timeout=1m", "", "eco"},
	{"POST", "/v1/keys/site/mode", "", "fast"},
	{"PUT", "/v1/keys/site/mode?ttl=2h&timeout=1m", "If-Match: ETAG", "off"},
	{"PUT", "/v1/keys/site/mode", `If-Match: "1-0000000000000001"`, "no"},
	{"PUT", "/v1/keys/site/mode", "If-None-Match: *", "no"},
	{"PUT", "/v1/keys/site/mode", "Sec-Fetch-Site: cross-site", "no"},
	{"PUT", "/v1/keys/site/mode?ttl=30", "", "no"},
	{"PUT", "/v1/keys/site/large", "", strings.Repeat("x", node.MaxValue+1)},
	{"PUT", "/v1/keys/site//why%3F", "If-None-Match: *", "\xff\x00"},
	{"GET", "/v1/keys/site//why%3F?raw", "", ""},
	{"GET", "/v1/keys?prefix=site/&timeout=1m", "", ""},
	{"HEAD", "/v1/keys/site/mode", "", ""},
	{"GET", "/v1/keys/site/mode?timeout=1m", "", ""},
	{"DELETE", "/v1/keys/site/mode?timeout=1m", "If-Match: ETAG", ""},
	{"GET", "/v1/keys/site/mode", "", ""},
	{"NOSUCHMETHOD", "/v1/keys/site/mode", "", ""},
	{"GET", "/v1/group?timeout=1m", "", ""},
	{"GET", "/v1/status", "", ""},
	{"GET", "/v1/displaced", "", ""},
	{"GET", "/v1/overview", "", ""},
	{"GET", "/no-such-route", "", ""},
	{"GET", "/healthz", "", ""},
	{"GET", "/openapi.yaml", "", ""},
	{"GET", "/", "", ""},
	{"GET", "/metrics", "", ""},
}

func TestRoutesAndMetricsGiveTheSameAnswers(t *testing.T) {
	t.Parallel()
	compare(t, func(t *testing.T, binary string) facts {
		seen := facts{}
		a := observeMeeting(t, seen, binary)
		etag := ""
		for i, r := range requests {
			r.header = strings.ReplaceAll(r.header, "ETAG", etag)
			if got := seen.addAnswer(t, fmt.Sprintf("request %02d, %s %s", i, r.method, r.path), a, r); got != "" {
				etag = got
			}
		}
		seen.addEvents(t, "GET /v1/watch/group", openStream(t, a, "/v1/watch/group"), 1)
		guarded := alone(t, binary, "--token", "a-token-for-the-test")
		seen.addAnswer(t, "no token", guarded, request{method: "GET", path: "/v1/group"})
		seen.addAnswer(t, "a token", guarded, request{"GET", "/v1/group", "Authorization: Bearer a-token-for-the-test", ""})
		return seen
	})
}

// observeMeeting lets two daemons decide apart and then meet, since some fields
// and events only come with a link that is down or a displaced decision.
func observeMeeting(t *testing.T, seen facts, binary string) *dt.Daemon {
	t.Helper()
	addrA, addrB := clitest.FreeAddr(t), clitest.FreeAddr(t)
	fileA, fileB := dt.File(t, "peers: a="+addrA), dt.File(t, "peers: b="+addrB)
	a := dt.StartBinary(t, binary, "a", "--udp", addrA, "--config", fileA, dt.SteadyRound)
	b := dt.StartBinary(t, binary, "b", "--udp", addrB, "--config", fileB, dt.SteadyRound, "--decline-lead")
	a.Put("split", "lost")
	b.Put("split", "first")
	b.Put("split", "kept")
	watch := openStream(t, a, "/v1/watch?prefix=split")
	seen.addEvents(t, "GET /v1/watch at first", watch, 2)

	listBoth := func(d *dt.Daemon, file string) {
		dt.Rewrite(t, file, "peers: a="+addrA+",b="+addrB)
		d.Send(syscall.SIGHUP)
		d.AwaitLog("reloaded", 1)
	}
	listBoth(a, fileA)
	seen.addAnswer(t, "GET /v1/status with a link down", a, request{method: "GET", path: "/v1/status"})
	listBoth(b, fileB)
	seen.addEvents(t, "GET /v1/watch at the meeting", watch, 2)
	dt.AwaitGroup(t, a, b)
	seen.addAnswer(t, "DELETE of a watched key", a, request{method: "DELETE", path: "/v1/keys/split"})
	seen.addEvents(t, "GET /v1/watch at a deletion", watch, 1)
	return a
}

// send returns an answer whose body the caller must close.
func send(t *testing.T, d *dt.Daemon, r request) *http.Response {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), dt.Patience)
	t.Cleanup(cancel)
	req, err := http.NewRequestWithContext(ctx, r.method, "http://"+d.HTTP+r.path, strings.NewReader(r.body))
	if err != nil {
		t.Fatal(err)
	}
	if name, value, found := strings.Cut(r.header, ": "); found {
		req.Header.Set(name, value)
	}
	answer, err := http.DefaultClient.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	return answer
}

func (f facts) addAnswer(t *testing.T, name string, d *dt.Daemon, r request) (etag string) {
	t.Helper()
	answer := send(t, d, r)
	defer answer.Body.Close()
	body, err := io.ReadAll(answer.Body)
	if err != nil {
		t.Fatal(err)
	}
	kind, _, _ := strings.Cut(answer.Header.Get("Content-Type"), ";")
	f[name+" status"], f[name+" type"] = strconv.Itoa(answer.StatusCode), kind
	if etag = answer.Header.Get("ETag"); versionPattern.MatchString(etag) {
		f.addText(name+" ETag", etag)
	}
	switch {
	case r.path == "/metrics":
		f.addMetrics(string(body))
	case r.path == "/v1/overview": // it may lag behind the writes
		f.addShape(t, name, string(body))
	case kind == "application/json" && r.method != http.MethodHead:
		f.addJSON(t, name, string(body))
	case kind == "application/octet-stream":
		f[name] = string(body)
	}
	return etag
}

var (
	metricPattern = regexp.MustCompile(`(?m)^# TYPE (agreed_\w+) (\w+)$`)
	seriesPattern = regexp.MustCompile(`(?m)^(agreed_\w+)\{(.*)\} `)
	labelPattern  = regexp.MustCompile(`\w+="[^"]*"`)
	// steadyPattern matches the series whose values follow from the steps alone.
	steadyPattern = regexp.MustCompile(`(?m)^(agreed_(?:serving|is_leader|has_leader|group_members|peers_unreachable|keys|tombstones|displaced_total)) (.*)$`)
)

func (f facts) addMetrics(text string) {
	for _, m := range metricPattern.FindAllStringSubmatch(text, -1) {
		f["metric "+m[1]] = m[2]
	}
	for _, m := range seriesPattern.FindAllStringSubmatch(text, -1) {
		for _, label := range labelPattern.FindAllString(m[2], -1) {
			f["metric "+m[1]+" "+label] = "a label"
		}
	}
	for _, m := range steadyPattern.FindAllStringSubmatch(text, -1) {
		f["metric "+m[1]+" value"] = m[2]
	}
}

func openStream(t *testing.T, d *dt.Daemon, path string) *bufio.Scanner {
	t.Helper()
	answer := send(t, d, request{method: http.MethodGet, path: path})
	t.Cleanup(func() { _ = answer.Body.Close() })
	return bufio.NewScanner(answer.Body)
}

// addEvents adds the next server-sent events. It reads them without package
// api, whose reader would change along with the daemon.
func (f facts) addEvents(t *testing.T, name string, stream *bufio.Scanner, count int) {
	t.Helper()
	// An event of a kind that the release does not have is an addition, as a new field is.
	added := false
	for i := 0; i < count; {
		if !stream.Scan() {
			t.Fatalf("%s: the stream ended after %d of %d events: %v", name, i, count, stream.Err())
		}
		event := fmt.Sprintf("%s, event %d", name, i)
		switch field, value, _ := strings.Cut(stream.Text(), ": "); {
		case field == "event":
			if added = value == "contested"; !added {
				f[event] = value
			}
		case field == "data" && !added:
			f.addJSON(t, event, value)
			i++
		}
	}
}
