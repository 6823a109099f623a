package clustersim

import (
	"flag"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

var (
	seeds   = flag.Uint64("seeds", 20, "how many seeds to simulate")
	first   = flag.Uint64("first", 1, "the first of them")
	only    = flag.String("only", "", "make only this check")
	oneSeed = flag.Uint64("seed", 0, "replay this seed alone, and with -v tell its story")
)

const (
	// checkTime bounds Porcupine's search, which a broken history can make endless.
	checkTime   = 5 * time.Minute
	maxFailures = 10
)

func TestSeedsKeepEveryPromise(t *testing.T) {
	if *oneSeed != 0 {
		if _, err := simulate(*oneSeed, t.Logf); err != nil {
			t.Fatal(err)
		}
		return
	}
	var next, failures, calls, unknown, displaced atomic.Uint64
	var wg sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		wg.Go(func() {
			for i := next.Add(1) - 1; i < *seeds && (failures.Load() == 0 || *only == "" && failures.Load() < maxFailures); i = next.Add(1) - 1 {
				c, err := simulate(*first+i, nil)
				if err != nil {
					failures.Add(1)
					t.Errorf("replay with -seed %d: %v", *first+i, err)
				}
				calls.Add(uint64(len(c.history.operations)))
				displaced.Add(uint64(len(c.history.displaced)))
				for _, op := range c.history.operations {
					if op.unknown() {
						unknown.Add(1)
					}
				}
			}
		})
	}
	wg.Wait()
	t.Logf("%d seeds from %d: %d calls, %d with no known outcome, %d decisions displaced", *seeds, *first, calls.Load(), unknown.Load(), displaced.Load())
}

func TestASeedReplaysExactly(t *testing.T) {
	for seed := uint64(1); seed <= 2; seed++ {
		var stories [2]strings.Builder
		for i := range stories {
			_, _ = simulate(seed, func(format string, args ...any) { fmt.Fprintf(&stories[i], format+"\n", args...) })
		}
		if stories[0].Len() == 0 || stories[0].String() != stories[1].String() {
			t.Errorf("seed %d told two stories, of %d and %d bytes", seed, stories[0].Len(), stories[1].Len())
		}
	}
}
