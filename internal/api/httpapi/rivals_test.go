package httpapi

import (
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/testkit/apitest"
	"github.com/agreed/agreed/internal/testkit/wait"
	"github.com/agreed/agreed/node"
)

// apart returns two nodes that are split, and a client of each.
func apart(t *testing.T) (cluster *apitest.Cluster, a, b client) {
	t.Helper()
	cluster = apitest.Start(t, "shop", "a", "b")
	cluster.Split(t)
	return cluster, serveNode(t, cluster.Nodes["a"]), serveNode(t, cluster.Nodes["b"])
}

func TestARivalIsShownEverywhereAndMergedByToken(t *testing.T) {
	t.Parallel()
	cluster, a, b := apart(t)
	winner := a.decision(post, mode+"?rank=1", "eco")
	b.decision(put, mode, "fast")
	b.decision(put, mode, "faster")
	next := b.watch(api.PathWatch)
	expect[api.Decision](b, next, api.EventPresent, "Decision")
	expect[struct{}](b, next, api.EventSynced, "")
	cluster.Heal(t, 1)

	if lost := expect[api.Decision](b, next, api.EventDisplaced, "Decision"); lost.Token != "" {
		t.Errorf("a displaced decision has a token: %+v", lost)
	}
	read := a.decision(get, mode, "")
	for where, d := range map[string]api.Decision{
		"get":       read,
		"written":   expect[api.Decision](b, next, api.EventWritten, "Decision"),
		"contested": expect[api.Decision](b, next, api.EventContested, "Decision"),
		"propose":   b.decision(post, mode, "late"),
		"list":      decode[[]api.Decision](b, b.do(get, api.PathKeys, ""))[0],
		"conflicts": decode[[]api.Decision](b, b.do(get, "/v1/conflicts?prefix=site/", ""))[0],
		"kept":      decode[[]api.Displacement](b, b.do(get, api.PathDisplaced, ""))[0].Kept,
	} {
		if d.Version != winner.Version || d.Token != read.Token || len(d.Rivals) != 1 || string(d.Rivals[0].Value) != "faster" {
			t.Errorf("%s gave %+v", where, d)
		}
	}
	a.wantStatus(a.do(get, "/v1/conflicts?prefix=other", ""), 200, "[]")

	// The version is the same, and the rival is new.
	a.wantStatus(a.do(put, mode+"?if-token="+winner.Token, "blind"), 412, "version_mismatch")
	merged := b.decision(put, mode+"?ttl=1h&if-token="+read.Token, "eco+faster")
	if got := a.decision(get, mode, ""); got.Token != merged.Token || got.Rivals != nil || got.TTL == "" {
		t.Errorf("after the merge the key is %+v", got)
	}
	a.wantStatus(a.do(put, mode+"?if-token="+read.Token, "again"), 412, "")
	a.wantStatus(a.do(get, api.PathConflicts, ""), 200, "[]")
}

func TestIfMatchTakesNoNoticeOfRivals(t *testing.T) {
	t.Parallel()
	cluster, a, b := apart(t)
	b.decision(put, mode, "lost")
	winner := a.decision(put, mode+"?rank=1", "won")
	cluster.Heal(t, 1)
	if d := b.decision(put, mode, "next", "If-Match", api.ETag(winner.Version)); d.Rivals != nil {
		t.Errorf("the write left %+v", d)
	}
}

func TestThePolicyOfTheWritesPicksTheWinner(t *testing.T) {
	t.Parallel()
	cluster, a, b := apart(t)
	want := map[string]string{"most-written": "b", "earliest": "a"}
	for policy := range want {
		for _, c := range []client{a, b, b} {
			c.decision(put, "/v1/keys/"+policy+"?prefer="+policy, "v")
		}
	}
	cluster.Heal(t, len(want))
	for policy, proposer := range want {
		if d := a.decision(get, "/v1/keys/"+policy, ""); d.Proposer != proposer {
			t.Errorf("under %s the winner is %+v", policy, d)
		}
	}
}

func TestADeletionWithRivalsCanBeMergedOrCleared(t *testing.T) {
	t.Parallel()
	const other = "/v1/keys/other"
	cluster := apitest.Start(t, "shop", "a", "b")
	a, b := serveNode(t, cluster.Nodes["a"]), serveNode(t, cluster.Nodes["b"])
	a.decision(put, mode, "old")
	a.decision(put, other, "old")
	cluster.Split(t)
	for _, key := range []string{mode, other} {
		a.decision(put, key, "newer")
		a.decision(del, key, "")
		b.decision(put, key, "alive")
	}
	cluster.Heal(t, 2)

	b.wantStatus(b.do(get, mode, ""), 404, "not_found")
	b.wantStatus(b.do(put, mode+"?if-token=none", "blind"), 412, "")
	deletion := b.decision(get, mode+"?deleted", "")
	if !deletion.Deleted || len(deletion.Rivals) != 1 || string(deletion.Rivals[0].Value) != "alive" {
		t.Fatalf("the deletion is %+v", deletion)
	}
	b.decision(put, mode+"?if-token="+deletion.Token, "alive")

	b.decision(del, other, "", "If-Match", api.ETag(b.decision(get, other+"?deleted=true", "").Version))
	a.wantStatus(a.do(get, api.PathConflicts, ""), 200, "[]")
	a.wantStatus(a.do(get, other+"?deleted", ""), 404, "not_found")
}

func TestAKeyWithNoValueAndNoRivalHasTheTokenNone(t *testing.T) {
	t.Parallel()
	c := serveNode(t, lone(t))
	c.wantStatus(c.do(get, mode+"?deleted", ""), 404, "")
	c.decision(put, mode+"?if-token=none", "first")
	c.wantStatus(c.do(put, mode+"?if-token=none", "second"), 412, "")
	if d := c.decision(del, mode, ""); d.Token != api.TokenNone {
		t.Errorf("the deletion is %+v", d)
	}
	c.decision(put, mode+"?if-token=none", "third")
}

func TestOneOfManyWritesWithATokenWins(t *testing.T) {
	t.Parallel()
	nodes := apitest.Start(t, "shop", "a", "b").Nodes
	clients := []client{serveNode(t, nodes["a"]), serveNode(t, nodes["b"])}
	token := clients[0].decision(put, mode, "old").Token
	statuses := make([]int, 8)
	var writers sync.WaitGroup
	for i := range statuses {
		writers.Go(func() { statuses[i] = clients[i%2].do(put, mode+"?if-token="+token, strconv.Itoa(i)).status })
	}
	writers.Wait()
	counts := map[int]int{}
	for _, status := range statuses {
		counts[status]++
	}
	if counts[200] != 1 || counts[412] != len(statuses)-1 {
		t.Errorf("the statuses are %v", statuses)
	}
}

func TestAWrongOptionWritesNothing(t *testing.T) {
	t.Parallel()
	c := serveNode(t, lone(t))
	for query, words := range map[string]string{
		"prefer=newest": "larger-side", "prefer=": "no policy", "rank=1.5": "whole number", "rank=": "whole number",
		"rank=99999999999999999999": "does not fit", "if-token=": "token is empty",
	} {
		c.wantStatus(c.do(put, mode+"?"+query, "v"), 400, words)
	}
	c.wantStatus(c.do(put, mode+"?if-token=none", "v", "If-Match", "*"), 400, "no other condition")
	c.wantStatus(c.do(put, mode+"?if-token=none", "v", "If-None-Match", "*"), 400, "no other condition")
	c.wantStatus(c.do(get, mode+"?raw&deleted", ""), 400, "drop one")
	c.wantStatus(c.do(get, mode, ""), 404, "")
}

func TestAnEventWithLargeRivalsFitsItsLine(t *testing.T) {
	t.Parallel()
	cluster, a, _ := apart(t)
	zeros := strings.Repeat("\x00", node.MaxValue) // 3 MiB as text
	cluster.Put(t, "a", "k", zeros)
	cluster.Put(t, "b", "k", zeros)
	cluster.Heal(t, 1)
	d := expect[api.Decision](a, a.watch(api.PathWatch), api.EventPresent, "Decision")
	if string(d.Value) != zeros || len(d.Rivals) != 1 || string(d.Rivals[0].Value) != zeros {
		t.Errorf("the event has %d bytes and %d rivals", len(d.Value), len(d.Rivals))
	}
}

func TestTheOverviewOfThousandsOfConflictsIsSmall(t *testing.T) {
	t.Parallel()
	const keys = 2000
	cluster, a, _ := apart(t)
	for i := range keys {
		cluster.Put(t, "a", strconv.Itoa(i), strings.Repeat("a", 200))
		cluster.Put(t, "b", strconv.Itoa(i), strings.Repeat("b", 200))
	}
	cluster.Heal(t, keys)
	var last answer
	wait.Until(t, "the overview to count the conflicts", func() bool {
		last = a.do(get, pathOverview, "")
		listed := decode[overview](a, last).Conflicts
		return listed != nil && listed.Total == keys && len(listed.First) == overviewRows
	})
	if len(last.body) > 32<<10 {
		t.Errorf("the overview takes %d bytes", len(last.body))
	}
	a.wantStatus(a.do(get, api.PathMetrics, ""), 200, "\nagreed_conflicts 2000\n")
}
