package replica

import (
	"strings"
	"testing"
	"time"

	"github.com/agreed/agreed/internal/protocol/link"
	"github.com/agreed/agreed/internal/protocol/logline"
	"github.com/agreed/agreed/internal/protocol/state"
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
	return startAt(w, name, cfg, Stored{})
}

func startAt(w *simnet.World, addr string, cfg link.Config, stored Stored) testNode {
	h := w.Start(addr, cfg)
	c := New(h.E, Config{Stored: stored, ForgetAfter: time.Hour, TombstoneTTL: time.Hour, Writer: w.Rand.Uint64(), Log: func(logline.Line) {}})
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

func TestANodeThatLosesItsGroupWhileCatchingUpSearchesAgain(t *testing.T) {
	w := simnet.New(1)
	a := startNode(w, "a", "")
	a.table.Merge(&state.Entry{Key: "k", Write: state.Write{Generation: 1}}, state.Merging{})
	w.Run(5 * time.Second)
	b := startNode(w, "b", "")
	w.Until(time.Second, func() bool { return b.join.stage == catchingUp })
	w.SetCut("a", "b", true)
	w.Run(searchTime)
	b.expectStage(t, searching)
}

// seeded returns the settings of a node that knows only the address of a.
func seeded(name string, round time.Duration) link.Config {
	return link.Config{Name: name, Discover: true, Join: []string{"at a"}, Round: round}
}

func TestASeedThatRestartsWaitsForKnocksAtTheLongestRound(t *testing.T) {
	const round = 3 * time.Second
	for down := time.Duration(0); down < 2*time.Minute; down += 7 * time.Second {
		w := simnet.New(1)
		a, _ := startAt(w, "at a", seeded("a", round), Stored{}), startAt(w, "at b", seeded("b", round), Stored{})
		w.Run(time.Minute)
		a.host.Leave()
		w.Run(down)
		a = startAt(w, "at a", seeded("a", round), Stored{})
		if w.Until(time.Minute, a.Serving); len(a.Group().Members) != 2 {
			t.Errorf("after %v down, it serves in %v", down, a.Group())
		}
	}
}

func TestANodeThatRestartsFindsItsGroupWithNoSeed(t *testing.T) {
	w := simnet.New(1)
	a, c := startAt(w, "at a", seeded("a", round), Stored{}), startAt(w, "at c", seeded("c", round), Stored{})
	startAt(w, "at b", seeded("b", round), Stored{})
	w.Run(5 * time.Second)
	loader := state.NewLoader()
	if err := loader.Add(c.Batch().Records()[0]); err != nil {
		t.Fatal(err)
	}
	stored, err := Load(loader)
	if err != nil {
		t.Fatal(err)
	}
	a.host.Leave()
	c.host.Leave()
	w.Run(time.Second)
	c = startAt(w, "at c's new address", seeded("c", round), stored)
	if w.Until(time.Minute, c.Serving); strings.Join(c.Group().Members, "") != "bc" {
		t.Errorf("it serves in %v", c.Group())
	}
}

func TestTheSearchCountsOnlyTimeInWhichTheProcessRan(t *testing.T) {
	w := simnet.New(1)
	a := startNode(w, "a", "")
	for range 3 {
		w.Run(5 * ms)
		a.host.Pause()
		w.Run(900 * ms)
		a.host.Resume(func() {})
	}
	a.expectStage(t, searching)
}
