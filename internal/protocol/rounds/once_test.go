package rounds_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/protocol/link"
	"github.com/agreed/agreed/internal/protocol/rounds"
	"github.com/agreed/agreed/internal/testkit/simnet"
)

const (
	round = 200 * time.Millisecond
	wait  = 10 * time.Second
)

// A trial is one agreement on the simulated network.
type trial struct {
	*simnet.World
	links     []string // each is two letters, the names of its ends
	algorithm agreement.Algorithm
	padding   int
	rounds    map[string]time.Duration
	nodes     map[string]*process
}

type process struct {
	*simnet.Host
	decision agreement.Decision
	failed   []string
	ended    time.Duration
}

func newTrial(seed uint64, algorithm agreement.Algorithm, links string) *trial {
	return &trial{World: simnet.New(seed), links: strings.Fields(links), algorithm: algorithm, nodes: map[string]*process{}}
}

func (tr *trial) start(t *testing.T, names string) {
	t.Helper()
	for name := range strings.SplitSeq(names, "") {
		cfg := link.Config{Name: name, Round: tr.rounds[name]}
		for _, l := range tr.links {
			if strings.Contains(l, name) {
				cfg.Peers = append(cfg.Peers, link.Peer{Name: strings.Replace(l, name, "", 1)})
			}
		}
		p := &process{Host: tr.Start(name, cfg)}
		once, err := rounds.NewOnce(p.E, agreement.Config{
			Name: name, Algorithm: tr.algorithm, Bound: 8, Collect: true,
			Input: agreement.Value{Data: bytes.Repeat([]byte(name), 1+tr.padding)},
		}, wait)
		if err != nil {
			t.Fatal(err)
		}
		p.Turn, tr.nodes[name] = func(drained bool) time.Duration { return tr.turn(p, once, drained) }, p
	}
}

func (tr *trial) turn(p *process, once *rounds.Once, drained bool) time.Duration {
	for ev, ok := p.E.Next(); ok; ev, ok = p.E.Next() {
		once.Handle(&ev)
	}
	deadline := once.Advance(drained)
	if once.Done() {
		p.decision, _ = once.Decision()
		for _, l := range once.Failed() {
			p.failed = append(p.failed, l.Peer)
		}
		p.ended = tr.Now
		p.Leave()
	}
	return deadline
}

// finish waits for every process, and returns for each what it heard of, and
// after a slash its failed links.
func (tr *trial) finish(t *testing.T) map[string]string {
	t.Helper()
	results := map[string]string{}
	for name, p := range tr.nodes {
		if !tr.Until(10*time.Minute, func() bool { return p.ended > 0 }) {
			t.Fatalf("%s never ended", name)
		}
		for _, in := range p.decision.Inputs {
			results[name] += in.Name
		}
		results[name] += "/" + strings.Join(p.failed, "")
	}
	return results
}

func (tr *trial) expect(t *testing.T, want string) {
	t.Helper()
	if got := fmt.Sprint(tr.finish(t)); got != "map["+want+"]" {
		t.Errorf("results are %s, want %s", got, want)
	}
}

func everyAlgorithm(t *testing.T, test func(*testing.T, agreement.Algorithm)) {
	for _, algorithm := range agreement.Algorithms() {
		t.Run(algorithm.String(), func(t *testing.T) { test(t, algorithm) })
	}
}

func TestAHealthyRunWaitsForNoTimer(t *testing.T) {
	tr := newTrial(1, agreement.Gap, "ab ac ad ae bc bd be cd ce de")
	tr.Default.Delay = 100 * time.Microsecond
	tr.start(t, "abcde")
	tr.expect(t, "a:abcde/ b:abcde/ c:abcde/ d:abcde/ e:abcde/")
	// A handshake, a round and the final frames; the shortest timer is 10 ms.
	if tr.Now > 10*tr.Default.Delay || tr.nodes["a"].decision.Round != 1 {
		t.Errorf("took %v and %d rounds", tr.Now, tr.nodes["a"].decision.Round)
	}
}

func TestADeadLinkIsRoutedAroundAndReported(t *testing.T) {
	everyAlgorithm(t, func(t *testing.T, algorithm agreement.Algorithm) {
		tr := newTrial(1, algorithm, "ab bc cd de ea")
		tr.SetCut("a", "b", true)
		tr.start(t, "abcde")
		tr.expect(t, "a:abcde/b b:abcde/a c:abcde/ d:abcde/ e:abcde/")
	})
}

func TestProcessesThatStartApartShareOneClock(t *testing.T) {
	everyAlgorithm(t, func(t *testing.T, algorithm agreement.Algorithm) {
		tr := newTrial(1, algorithm, "ab bc cd dz")
		tr.rounds = map[string]time.Duration{"c": 500 * time.Millisecond}
		for _, name := range []string{"a", "d", "c", "b"} {
			tr.start(t, name)
			tr.Run(2 * time.Second)
		}
		tr.expect(t, "a:abcd/ b:abcd/ c:abcd/ d:abcd/z")
		if algorithm != agreement.OL && tr.Now > wait+2*round {
			t.Errorf("d waited by its own clock, until %v", tr.Now)
		}
	})
}

func TestOneSlowLinkFailsNoOther(t *testing.T) {
	tr := newTrial(1, agreement.Gap, "ab bc cd")
	tr.padding = 512<<10 - 1
	tr.Path("a", "b").BitsPerSecond, tr.Path("b", "a").BitsPerSecond = 250e3, 250e3 // past the wait
	tr.start(t, "abcd")
	tr.expect(t, "a:abcd/ b:abcd/ c:abcd/ d:abcd/")
}

func TestALongRoundTripNeedsNoSetting(t *testing.T) {
	everyAlgorithm(t, func(t *testing.T, algorithm agreement.Algorithm) {
		tr := newTrial(1, algorithm, "ab bc")
		tr.Default.Delay = 300 * time.Millisecond
		tr.start(t, "abc")
		tr.expect(t, "a:abc/ b:abc/ c:abc/")
	})
}

func TestUnderOLALinkThatIsNotInUseCarriesNothing(t *testing.T) {
	tr := newTrial(1, agreement.OL, "ab ac bc")
	tr.start(t, "abc")
	tr.Run(wait + round/2)
	tr.Tap = func(from string, p link.Packet) {
		if tr.nodes[from].ended == 0 && (from+p.Addr == "bc" || from+p.Addr == "cb") {
			t.Errorf("at %v, %s sent to %s", tr.Now, from, p.Addr)
		}
	}
	tr.expect(t, "a:abc/ b:abc/ c:abc/")
}

// Whenever other links fail and other processes stall, the ends of a sound link
// decide the same. Only under ol can loss alone make a frame late.
func TestNeighboursAgreeUnlessTheirLinkFailed(t *testing.T) {
	everyAlgorithm(t, func(t *testing.T, algorithm agreement.Algorithm) {
		for seed := range uint64(12) {
			tr := newTrial(seed, algorithm, "ab bc cd de ef fa ad be")
			tr.Default = simnet.Path{Delay: 10 * time.Millisecond, Jitter: 10 * time.Millisecond, Loss: 0.1, Repeats: 0.1}
			tr.start(t, "abcdef")
			from, span := time.Duration(0), 400*time.Millisecond
			if algorithm == agreement.OL {
				from, span = wait, 2*time.Second
			}
			var cut []string
			for range 3 {
				l := tr.links[tr.Rand.IntN(len(tr.links))]
				cut = append(cut, l)
				tr.After(from+tr.Between(0, span), func() { tr.Path(l[:1], l[1:]).Cut = true })
			}
			if sleeper := tr.nodes["c"]; seed%4 == 0 {
				cut = append(cut, "bc", "cd")
				tr.After(from+tr.Between(0, span), func() {
					sleeper.Pause()
					tr.After(tr.Between(0, time.Second), func() { sleeper.Resume(func() {}) })
				})
			}
			results := tr.finish(t)
			for _, l := range tr.links {
				heardA, failedA, _ := strings.Cut(results[l[:1]], "/")
				heardB, failedB, _ := strings.Cut(results[l[1:]], "/")
				failed := strings.Contains(failedA, l[1:]) || strings.Contains(failedB, l[:1])
				if !slices.Contains(cut, l) && (heardA != heardB && !failed || failed && algorithm != agreement.OL) {
					t.Errorf("seed %d: over %s, with %q cut: %v", seed, l, cut, results)
				}
			}
		}
	})
}
