package mem_test

import (
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/mem"
	"github.com/agreed/agreed/transport/transporttest"
)

func TestContract(t *testing.T) {
	network := mem.NewNetwork()
	transporttest.Run(t, transporttest.Config{
		Broadcasts: true,
		New:        func(_ *testing.T, name string) (transport.Transport, string) { return network.Transport(), name },
	})
}

// A lab is a network inside a synctest bubble, and a log of what arrives.
type lab struct {
	*mem.Network
	t     *testing.T
	nodes []transport.Transport

	mu      sync.Mutex
	arrived []string // source and receiver: "ab"
}

func inLab(t *testing.T, names string, test func(*lab)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		l := &lab{Network: mem.NewNetwork(), t: t}
		for _, name := range strings.Fields(names) {
			l.open("cluster", name)
		}
		test(l)
	})
}

func (l *lab) open(cluster, name string) {
	tr := l.Transport()
	err := tr.Open(cluster, name, func(packets []transport.Packet) {
		l.mu.Lock()
		defer l.mu.Unlock()
		for _, p := range packets {
			l.arrived = append(l.arrived, p.Addr+name)
		}
	})
	if err != nil {
		l.t.Fatal(err)
	}
	l.t.Cleanup(func() { _ = tr.Close() })
	l.nodes = append(l.nodes, tr)
}

func (l *lab) send(from int, to string) {
	if err := l.nodes[from].Send([]transport.Packet{{Addr: to, Data: []byte("x")}}); err != nil {
		l.t.Fatal(err)
	}
}

func (l *lab) take() []string {
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	arrived := l.arrived
	l.arrived = nil
	slices.Sort(arrived)
	return arrived
}

func (l *lab) expect(want string) {
	l.t.Helper()
	if got := strings.Join(l.take(), " "); got != want {
		l.t.Errorf("arrived: %q, want %q", got, want)
	}
}

func TestFaultsLoseExactlyTheirPackets(t *testing.T) {
	const all = "ab ac ba bc ca cb"
	for name, tc := range map[string]struct {
		fault func(*lab)
		want  string
	}{
		"none":               {func(*lab) {}, all},
		"cut":                {func(l *lab) { l.Cut("a", "b") }, "ac bc ca cb"},
		"cut one way":        {func(l *lab) { l.CutOneWay("a", "b") }, "ac ba bc ca cb"},
		"one cut mended":     {func(l *lab) { l.Cut("a", "b"); l.Cut("a", "c"); l.Mend("b", "a") }, "ab ba bc cb"},
		"partition":          {func(l *lab) { l.Partition([]string{"a", "b"}, []string{"c"}) }, "ab ba"},
		"the rest are one":   {func(l *lab) { l.Partition([]string{"a"}) }, "bc cb"},
		"partition replaced": {func(l *lab) { l.Partition([]string{"a"}); l.Partition([]string{"b"}) }, "ac ca"},
		"healed":             {func(l *lab) { l.Cut("a", "b"); l.Partition([]string{"c"}); l.Heal() }, all},
		"all lost":           {func(l *lab) { l.SetLoss(1); l.Heal() }, ""},
	} {
		t.Run(name, func(t *testing.T) {
			inLab(t, "a b c", func(l *lab) {
				tc.fault(l)
				for i := range l.nodes {
					l.send(i, transport.Everyone)
				}
				l.expect(tc.want)
			})
		})
	}
}

func TestNamesakesBothReceiveAndClustersStayApart(t *testing.T) {
	inLab(t, "a b b c", func(l *lab) {
		l.open("other", "b")
		l.send(0, "b")
		l.expect("ab ab")
		l.send(4, transport.Everyone)
		l.expect("")
	})
}

func TestDelayIsExactAndHoldsUpNoLaterPacket(t *testing.T) {
	inLab(t, "a b c", func(l *lab) {
		l.SetDelay(time.Hour)
		l.send(0, "c")
		l.SetDelay(0)
		l.send(1, "c")
		l.expect("bc")
		time.Sleep(time.Hour - time.Nanosecond)
		l.expect("")
		time.Sleep(time.Nanosecond)
		l.expect("ac")
	})
}

func TestCutLosesPacketsUnderWay(t *testing.T) {
	inLab(t, "a b", func(l *lab) {
		l.SetDelay(time.Second)
		l.send(0, "b")
		l.Cut("a", "b")
		time.Sleep(time.Minute)
		l.expect("")
	})
}

func TestLossTakesItsShare(t *testing.T) {
	inLab(t, "a b", func(l *lab) {
		l.SetLoss(0.2)
		for range 5000 {
			l.send(0, "b")
		}
		if got := len(l.take()); got < 3900 || got > 4100 {
			l.t.Errorf("%d of 5000 packets arrived, want about 4000", got)
		}
	})
}

func TestPacketsUnderWayAreBounded(t *testing.T) {
	inLab(t, "a b", func(l *lab) {
		l.SetDelay(time.Second)
		for range 20_000 {
			l.send(0, "b")
		}
		time.Sleep(time.Second)
		if got := len(l.take()); got != 16<<10 {
			l.t.Errorf("%d packets arrived, want %d", got, 16<<10)
		}
	})
}

func TestLossThatIsNoSharePanics(t *testing.T) {
	for _, share := range []float64{-0.1, 20, math.NaN()} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("SetLoss(%v) was accepted", share)
				}
			}()
			mem.NewNetwork().SetLoss(share)
		}()
	}
}

func TestTransportServesOneNode(t *testing.T) {
	inLab(t, "a", func(l *lab) {
		if err := l.nodes[0].Open("cluster", "b", nil); err == nil {
			l.t.Error("a second Open succeeded")
		}
	})
}
