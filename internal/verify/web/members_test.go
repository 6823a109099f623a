package web

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/agreed/agreed/internal/testkit/apitest"
	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/node/boltstore"
	"github.com/agreed/agreed/transport/mem"
)

// open shows the node's page.
func (b browser) open(n *node.Node) {
	b.Helper()
	b.do(chromedp.Navigate("http://" + serveNode(b.T, n).addr))
}

// wantState checks the banner's colour, and that no name has become markup.
func (b browser) wantState(state string) {
	b.Helper()
	if got := b.eval(`document.body.dataset.state + " " + document.querySelectorAll("main img").length`); got != state+" 0" {
		b.Errorf("the state and the count of images are %q, want %s and none", got, state)
	}
}

func showsAMissingMember(t *testing.T, b browser) {
	network, dir := mem.NewNetwork(), t.TempDir()
	start := func(name, file string) *node.Node {
		store, err := boltstore.Open(filepath.Join(dir, file))
		if err != nil {
			t.Fatal(err)
		}
		return apitest.StartNode(t, node.Config{Name: name, Transport: network.Transport(), Store: store})
	}
	wantMissing := func() {
		b.waitFor("h1", "Split: this group has 1 of 2 nodes")
		b.waitFor("#notes", "Missing: "+markup)
		b.waitFor("#outside .title", markup+"missing")
		b.wantState("split")
	}
	a, gone := start("a", "a.db"), start(markup, "gone.db")
	b.open(a)
	b.waitFor("h1", "One group of 2")

	// The link of a peer that has left is off the list, as any is after ten minutes.
	_ = gone.Close()
	b.waitFor("#outside .note", "no link to it")
	wantMissing()

	_ = a.Close()
	a = start("a", "a.db")
	b.open(a)
	wantMissing()

	if err := a.Forget(t.Context(), markup); err != nil {
		t.Fatal(err)
	}
	b.waitFor("h1", "A group of one")
	b.wantState("whole")
}

func showsTheCause(t *testing.T, b browser) {
	b.open(apitest.StartNode(t, node.Config{Name: "a", Transport: mem.NewNetwork().Transport(), Expect: 3}))
	b.waitFor("#detail", "or for a group of 3")
	b.wantState("waiting")

	cluster := apitest.StartLike(t, node.Config{Round: time.Second, MinMembers: 3}, "crane", "gate", "yard")
	b.open(cluster.Nodes["crane"])
	cluster.Stop(t, "yard", "crane")
	b.waitFor("#detail", "too few members: the group has 2, and needs 3")
	b.wantState("split")
	b.look("too-few")
}

func showsTheSlowest(t *testing.T, b browser) {
	cluster := apitest.Start(t, "shop", "a", "b", markup)
	cluster.Lines[markup].Slow.Store(true)
	cluster.KeepWriting(t, "a")
	b.open(cluster.Nodes["a"])
	b.waitFor("#notes", "The slowest member is "+markup)
	b.waitFor("#inside .trouble", "slowest")
	b.wantState("strained")
	b.look("slowest")
}

func showsAMergeAndAFault(t *testing.T, b browser) {
	cluster := apitest.StartWithRound(t, 300*time.Millisecond, "shop", "a", markup)
	b.open(cluster.Nodes["a"])
	cluster.Network.Cut("a", markup)
	cluster.Put(t, "a", "large", strings.Repeat("x", 5000))
	cluster.Lines[markup].Narrow.Store(true)
	cluster.Network.Heal()
	b.waitFor("#notes", "Merging")
	b.waitFor("#notes", "Dropped for holding up the group: "+markup+" (stuck)")
	b.waitFor("#outside .trouble", "stuck")
	b.look("fault")
}
