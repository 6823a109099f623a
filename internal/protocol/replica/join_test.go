package replica

import (
	"strings"
	"testing"
	"time"

	"github.com/agreed/agreed/internal/protocol/link"
	"github.com/agreed/agreed/internal/protocol/logline"
	"github.com/agreed/agreed/internal/testkit/simnet"
)

const (
	ms    = time.Millisecond
	round = 200 * ms
)

// A testNode is a replica on the simulated network.
type testNode struct {
	*Replica
	host *simnet.Host
}

// startNode starts a node that lists those peers, which are single letters. With
// none, it finds its peers by broadcast.
func startNode(w *simnet.World, name, peers string) testNode {
	cfg := link.Config{Name: name, Discover: true}
	for peer := range strings.SplitSeq(peers, "") {
		cfg.Peers = append(cfg.Peers, link.Peer{Name: peer})
	}
	w.Broadcast = true
	h := w.Start(name, cfg)
	c := New(h.E, Config{ForgetAfter: time.Hour, TombstoneTTL: time.Hour, FirstID: w.Rand.Uint64(), Log: func(logline.Line) {}})
	h.Turn = c.Turn
	return testNode{c, h}
}

func (n testNode) expectStage(t *testing.T, want stage) {
	t.Helper()
	if n.join.stage != want {
		t.Fatalf("at %v, %s is at stage %d, want %d", n.e.Now(), n.e.Name(), n.join.stage, want)
	}
}

func TestANodeThatFindsNobodyJoinsAloneAfterTheSearch(t *testing.T) {
	w := simnet.New(1)
	a := startNode(w, "a", "")
	w.Run(searchTime - ms)
	a.expectStage(t, searching)
	w.Run(2 * ms)
	a.expectStage(t, member)
}

func TestNewNodesWaitForOneMoreUnlessAllThatAreListedAreThere(t *testing.T) {
	for peers, wait := range map[string]time.Duration{"": gatherTime, "abc": gatherTime, "ab": 0} {
		w := simnet.New(1)
		a, _ := startNode(w, "a", peers), startNode(w, "b", peers)
		if w.Until(time.Minute, a.Serving); w.Now < wait || w.Now > wait+20*ms {
			t.Errorf("with peers %q it served after %v, want %v", peers, w.Now, wait)
		}
	}
}

func TestANodeThatFindsAGroupGivesItsOtherLinksARound(t *testing.T) {
	w := simnet.New(1)
	startNode(w, "a", "")
	startNode(w, "b", "")
	w.Run(time.Second)
	w.SetCut("b", "c", true)
	c := startNode(w, "c", "")
	w.Run(round)
	c.expectStage(t, linking)
	w.Run(20 * ms)
	c.expectStage(t, member)
}

func TestANodeThatOversleptSearchesAgain(t *testing.T) {
	w := simnet.New(1)
	a, b := startNode(w, "a", ""), startNode(w, "b", "")
	w.Run(time.Second)
	b.host.Pause()
	w.Run(time.Second)
	w.SetCut("a", "b", true)
	b.host.Resume(func() {})
	w.Run(time.Second)
	a.expectStage(t, member)
	b.expectStage(t, searching)
}
