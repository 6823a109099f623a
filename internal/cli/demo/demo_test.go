package demo

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/node"
)

// play runs the demo in memory, on a simulated clock, and returns its text.
func play(t *testing.T, nodes int, tune func(*node.Config)) (text string, err error) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		cfg := Config{Transport: "mem", Nodes: nodes, Round: 200 * time.Millisecond, tune: tune}
		err = Run(t.Context(), cfg, func(s Step) error {
			text += s.Text(0)
			return nil
		})
	})
	return text, err
}

func TestPromisesHoldAtEverySize(t *testing.T) {
	for _, nodes := range []int{minNodes, 4, 5, 10} {
		text, err := play(t, nodes, nil)
		if err != nil || strings.Count(text, "gold (displaced silver)") != (nodes-1)/2 {
			t.Errorf("%d nodes: %v\n%s", nodes, err, text)
		}
	}
}

func TestBrokenPromiseIsShownAndFails(t *testing.T) {
	for promise, tune := range map[string]func(*node.Config){
		"there is one group, with one leader": func(cfg *node.Config) { cfg.DeclineLead = true },
		// One round is too few for a detour.
		"the group and its leader stay":          func(cfg *node.Config) { cfg.Algorithm, cfg.Bound = agreement.Fast, 1 },
		"still waiting until the nodes are one ": func(cfg *node.Config) { cfg.Cluster = cfg.Name },
	} {
		text, err := play(t, 5, tune)
		if err == nil || !strings.Contains(err.Error(), promise) || !strings.Contains(text, "BROKEN: ") {
			t.Errorf("got %v, want %q broken\n%s", err, promise, text)
		}
	}
}

func TestInterruptBreaksNoPromise(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		err := Run(ctx, Config{Transport: "mem", Nodes: 3, Round: time.Second}, func(Step) error {
			cancel()
			return nil
		})
		if err == nil || err.Error() != "interrupted" {
			t.Errorf("got %v", err)
		}
	})
}
