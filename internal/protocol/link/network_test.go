package link_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/agreed/agreed/internal/protocol/link"
	"github.com/agreed/agreed/internal/protocol/wire"
	"github.com/agreed/agreed/internal/testkit/simnet"
)

const round = 200 * time.Millisecond

// An end is an endpoint on the simulated network, and all that it has reported.
type end struct {
	*simnet.Host
	links      map[string]*link.Link
	ups        int
	downs      []string // causes
	refusals   []string
	received   [][]byte
	nameTaken  bool
	oversleeps int
}

func start(w *simnet.World, addr string, cfg link.Config) *end {
	e := &end{Host: w.Start(addr, cfg), links: map[string]*link.Link{}}
	e.Turn = func(bool) time.Duration {
		for ev, ok := e.E.Next(); ok; ev, ok = e.E.Next() {
			e.note(&ev)
		}
		return time.Duration(1<<63 - 1)
	}
	return e
}

func (e *end) note(ev *link.Event) {
	switch ev.Kind {
	case link.Up:
		e.links[ev.Link.Peer()] = ev.Link
		e.ups++
	case link.Down:
		delete(e.links, ev.Link.Peer())
		e.downs = append(e.downs, ev.Link.Cause())
	case link.Received:
		e.received = append(e.received, slices.Clone(ev.Message.Frame))
	case link.Refused:
		e.refusals = append(e.refusals, ev.Cause)
	case link.NameTaken:
		e.nameTaken = true
	case link.Overslept:
		clear(e.links)
		e.oversleeps++
	}
}

func (e *end) queue(to string, data []byte) {
	e.links[to].Send(&wire.Message{Kind: wire.Frame, Frame: data})
}

func (e *end) send(to string, data []byte) { e.Do(func() { e.queue(to, data) }) }

func (e *end) refused(cause string) bool {
	return slices.ContainsFunc(e.refusals, func(r string) bool { return strings.Contains(r, cause) })
}

// config lists both a and b as peers, as one list that serves every node would.
func config(name string, keys ...link.Key) link.Config {
	return link.Config{Name: name, Keys: keys, Peers: []link.Peer{{Name: "a"}, {Name: "b"}}}
}

// pair starts a and b, and waits for their link.
func pair(t testing.TB, w *simnet.World, keys ...link.Key) (a, b *end) {
	t.Helper()
	a, b = start(w, "a", config("a", keys...)), start(w, "b", config("b", keys...))
	awaitLink(t, w, 10*time.Second, a, b)
	return a, b
}

func awaitLink(t testing.TB, w *simnet.World, within time.Duration, a, b *end) {
	t.Helper()
	if !w.Until(within, func() bool { return a.links[b.E.Name()] != nil && b.links[a.E.Name()] != nil }) {
		t.Fatalf("no link within %v: %+v and %+v", within, a.E.Links(), b.E.Links())
	}
}

func expectUndisturbed(t *testing.T, ends ...*end) {
	t.Helper()
	for _, e := range ends {
		if len(e.downs) > 0 || e.oversleeps > 0 || len(e.links) == 0 {
			t.Errorf("%s: %d links up, downs %q, %d oversleeps", e.Addr, len(e.links), e.downs, e.oversleeps)
		}
	}
}

func randomBytes(w *simnet.World, n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(w.Rand.Uint32())
	}
	return b
}
