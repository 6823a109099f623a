package main

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/agreed/agreed/internal/testkit/natstest"
)

// lines passes on each write, until it is full.
type lines chan string

func (l lines) Write(p []byte) (int, error) {
	select {
	case l <- string(p):
	default:
	}
	return len(p), nil
}

func (l lines) await(t *testing.T, want string) {
	t.Helper()
	for timeout := time.After(time.Minute); ; {
		select {
		case line := <-l:
			if line == want+"\n" {
				return
			}
		case <-timeout:
			t.Fatalf("it never printed: %s", want)
		}
	}
}

func TestFlagSetOnOneCopyReachesOldAndNewOnes(t *testing.T) {
	url := natstest.Server(t, nil).ClientURL()
	var copies sync.WaitGroup
	t.Cleanup(copies.Wait)
	start := func(name, set string) lines {
		out := make(lines, 100)
		copies.Go(func() {
			if err := run(t.Context(), url, name, set, out); !errors.Is(err, context.Canceled) {
				t.Errorf("%s: %v", name, err)
			}
		})
		return out
	}

	first := start("web-1", "")
	first.await(t, `the flag is "off", set by "web-1"`)
	start("web-2", "on")
	first.await(t, `the flag is "on", set by "web-2"`)
	start("web-3", "").await(t, `the flag is "on", set by "web-2"`)
}
