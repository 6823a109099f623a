package transport_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/mem"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var peers = []transport.Peer{{Name: "a"}, {Name: "b"}, {Name: "c"}}

// runAll runs a, b and c, each with its name as its input, and returns what
// each decided and saw fail.
func runAll(t *testing.T, network *mem.Network, tune func(*transport.Config)) []string {
	results := make([]string, len(peers))
	var wg sync.WaitGroup
	for i, p := range peers {
		cfg := transport.Config{Name: p.Name, Peers: peers, Input: agreement.Value{Data: []byte(p.Name)}}
		tune(&cfg)
		wg.Go(func() {
			result, err := transport.Run(t.Context(), network.Transport(), cfg)
			if results[i] = fmt.Sprintf("%s %v", result.Data, result.Failed); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	return results
}

func TestAHealthyRunTakesNoTimeOnANetworkThatTakesNone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		got := runAll(t, mem.NewNetwork(), func(cfg *transport.Config) {
			if cfg.Name == "a" {
				cfg.Input.Rank = 1
			}
		})
		if fmt.Sprint(got) != "[a [] a [] a []]" || time.Since(start) > 0 {
			t.Errorf("got %q after %v", got, time.Since(start))
		}
	})
}

func TestAPeerOnOtherTermsChangesNoDecisionAndTheCauseIsReported(t *testing.T) {
	for cause, change := range map[string]func(*transport.Config){
		"keys differ":       func(cfg *transport.Config) { cfg.Keys = []transport.Key{transport.NewKey()} },
		`runs "once sm"`:    func(cfg *transport.Config) { cfg.Algorithm = agreement.SM },
		`runs "collect gap`: func(cfg *transport.Config) { cfg.Collect = true },
	} {
		synctest.Test(t, func(t *testing.T) {
			got := runAll(t, mem.NewNetwork(), func(cfg *transport.Config) {
				if cfg.Name == "c" {
					change(cfg)
				}
			})
			for i, want := range []string{"b [{c ", "b [{c ", "c [{a "} {
				if !strings.HasPrefix(got[i], want) || !strings.Contains(got[i], cause) {
					t.Errorf("got %q, want %q and %q", got[i], want, cause)
				}
			}
		})
	}
}

func TestRunEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		start := time.Now()
		_, err := transport.Run(ctx, mem.NewNetwork().Transport(), transport.Config{Name: "a", Peers: peers})
		if !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != time.Second {
			t.Errorf("after %v, error is %v", time.Since(start), err)
		}
	})
}

func TestABadConfigIsNamed(t *testing.T) {
	for want, cfg := range map[string]transport.Config{
		"name is empty":   {},
		"limit is 524288": {Name: "a", Input: agreement.Value{Data: make([]byte, 512<<10+1)}},
		"wait is -1s":     {Name: "a", Wait: -time.Second},
		"needs a bound":   {Name: "a", Algorithm: agreement.Fast},
		"given twice":     {Name: "a", Peers: []transport.Peer{{Name: "b", Addr: "x"}, {Name: "b", Addr: "y"}}},
	} {
		if _, err := transport.Run(t.Context(), mem.NewNetwork().Transport(), cfg); !errors.Is(err, transport.ErrConfig) || !strings.Contains(err.Error(), want) {
			t.Errorf("error is %v, want one with %q", err, want)
		}
	}
}

func TestAKeyShowsItselfOnlyWhenAsked(t *testing.T) {
	key := transport.NewKey()
	if parsed, err := transport.ParseKey(key.Base64()); err != nil || parsed != key {
		t.Errorf("it did not come back: %v", err)
	}
	if text := fmt.Sprintf("%v %x %#v", key, key, []transport.Key{key}); text != "[secret key] [secret key] []transport.Key{[secret key]}" {
		t.Errorf("it prints as %s", text)
	}
	for _, bad := range []string{"not base64!", "c2hvcnQ="} {
		if _, err := transport.ParseKey(bad); err == nil || strings.Contains(err.Error(), bad) {
			t.Errorf("%q: error is %v", bad, err)
		}
	}
}
