package node_test

import (
	"errors"
	"maps"
	"sync"
	"testing"
	"time"

	"github.com/agreed/agreed/node"
)

// A disk is a Store that outlives its node, and can be slow or full.
type disk struct {
	mu      sync.Mutex
	records map[string][]byte
	delay   time.Duration
	err     error
	saves   int
	closes  int
}

func newDisk() *disk { return &disk{records: map[string][]byte{}} }

func (d *disk) with(f func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f()
}

func (d *disk) Load(_, _ string, each func(node.Record) error) error {
	for key, data := range d.records {
		if err := each(node.Record{Key: key, Data: data}); err != nil {
			return err
		}
	}
	return nil
}

func (d *disk) Save(records []node.Record) (err error) {
	var delay time.Duration
	d.with(func() { delay, err = d.delay, d.err })
	if time.Sleep(delay); err != nil {
		return err
	}
	d.with(func() {
		d.saves++
		for _, r := range records {
			if d.records[r.Key] = r.Data; r.Data == nil {
				delete(d.records, r.Key)
			}
		}
	})
	return nil
}

func (d *disk) Close() error {
	d.closes++
	return nil
}

func onDisk(name string, d *disk) func(*node.Config) {
	return func(cfg *node.Config) {
		if cfg.Name == name {
			cfg.Store = d
		}
	}
}

func TestASlowDiskHoldsUpOnlyItsOwnCallers(t *testing.T) {
	d := newDisk()
	inCluster(t, "abc", onDisk("a", d), func(t *testing.T, c *cluster) {
		groups, events := c.watchGroup("b"), c.watch("a", "k")
		d.with(func() { d.delay, d.saves = 10*time.Second, 0 })
		start := time.Now()
		c.put("b", "k", "v")
		c.fill("c", 3000)
		if took := time.Since(start); took > round {
			t.Errorf("the others waited %v", took)
		}
		expectEvents(t, events(), "synced =")

		if _, err := c.nodes["a"].Get(t.Context(), "fill/2999"); err != nil || time.Since(start) < 20*time.Second {
			t.Errorf("a read ended after %v, with error %v", time.Since(start), err)
		}
		expectEvents(t, events(), "written k=v")
		expectEvents(t, groups(), "abc led by c")
		if d.saves != 2 {
			t.Errorf("it took %d syncs", d.saves)
		}
	})
}

func TestAFullDiskStopsTheNodeBeforeItAcknowledges(t *testing.T) {
	d, full := newDisk(), errors.New("no space left")
	inCluster(t, "ab", onDisk("a", d), func(t *testing.T, c *cluster) {
		a := c.nodes["a"]
		d.with(func() { d.err = full })
		_, err := a.Put(t.Context(), "k", nil)
		<-a.Done()
		if !errors.Is(err, node.ErrOutcomeUnknown) || !errors.Is(err, full) || !errors.Is(a.Err(), full) || a.Status().Serving || d.closes != 1 {
			t.Errorf("Put: %v; Err: %v; closed %d times", err, a.Err(), d.closes)
		}
		c.awaitGroup("b")
	})
}

func TestWhatRemainsOfATimeToLiveSurvivesACrash(t *testing.T) {
	d, copied := newDisk(), newDisk()
	inCluster(t, "a", onDisk("a", d), func(t *testing.T, c *cluster) {
		written := c.put("a", "lease", "v", node.WithTTL(100*time.Second))
		time.Sleep(60 * time.Second)
		d.with(func() { copied.records = maps.Clone(d.records) }) // as a crash would leave it
		_ = c.nodes["a"].Close()
		time.Sleep(time.Hour)

		c.tune = onDisk("a", copied)
		a := c.start("a")
		if got, err := a.Get(t.Context(), "lease"); err != nil || got.Version != written.Version || got.TTL != written.TTL {
			t.Errorf("after the restart: %+v, %v", got, err)
		}
		// Two seconds have gone on looking for peers.
		if left := c.await("expiry", func() bool { return a.Stats().Keys == 0 }); left < 38*time.Second || left > 45*time.Second {
			t.Errorf("it lived for %v more", left)
		}
	})
}

func TestARestartedNodeServesNoStaleReadAndReportsWhatItLost(t *testing.T) {
	inCluster(t, "abc", onDisk("c", newDisk()), func(t *testing.T, c *cluster) {
		c.split("ab", "c")
		c.put("c", "k", "alone")
		c.put("a", "k", "first")
		c.put("a", "k", "together")
		_ = c.nodes["c"].Close()
		c.Heal()
		c.start("c")
		events := c.watch("c", "")
		c.expect("c", map[string]string{"k": "together"})
		expectEvents(t, events(), "present k=together", "synced =", "displaced k=alone")
	})
}
