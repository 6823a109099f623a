package rounds_test

import (
	"testing"

	"github.com/agreed/agreed/internal/protocol/link"
	"github.com/agreed/agreed/internal/testkit/simnet"
)

func (r *runner) expectPhase(t *testing.T, want string) {
	t.Helper()
	if got := r.series.Phase(); got != want {
		t.Fatalf("%s's run is %s, want %s", r.Addr, got, want)
	}
}

func TestARunWithWritesEndsOnlyOnceANeighbourHasThem(t *testing.T) {
	m := newMesh(1, "ab", simnet.Path{Delay: hop})
	a, b := m.nodes[0], m.nodes[1]
	m.submit(a)
	m.submit(b)
	a.expectPhase(t, "exchanging")
	m.Run(3 * hop / 2) // the first frames have crossed, so neither confirms the other
	a.expectPhase(t, "confirming")
	m.Run(hop)
	a.expectPhase(t, "decided")
	m.expectWhole(t)
}

func TestAWriteWaitsForNoNeighbourThatIsGone(t *testing.T) {
	m := newMesh(1, "ab", simnet.Path{Delay: hop})
	a, b := m.nodes[0], m.nodes[1]
	m.submit(a)
	m.submit(b)
	b.Kill()
	m.Run(round / 2)
	a.expectPhase(t, "confirming")
	m.Run(round)
	a.expectPhase(t, "decided")
}

func TestAnOversleepAbandonsTheRunInProgressAndNoOther(t *testing.T) {
	m := newMesh(1, "ab", simnet.Path{Delay: hop})
	a, b := m.nodes[0], m.nodes[1]
	b.series.Handle(&link.Event{Kind: link.Overslept})
	b.expectPhase(t, "decided")

	m.submit(a)
	a.series.Handle(&link.Event{Kind: link.Overslept})
	a.expectPhase(t, "abandoned")
	if outcome, ended := a.series.Poll(true); !ended || !outcome.Dropped || !a.series.Due() {
		t.Errorf("ended %v, with %+v; another run is due: %v", ended, outcome, a.series.Due())
	}
	a.expectPhase(t, "dropped")
}
