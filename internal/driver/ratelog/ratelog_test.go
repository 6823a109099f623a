package ratelog_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/internal/driver/ratelog"
	"github.com/agreed/agreed/internal/protocol/logline"
)

// A sink is a log's reader, which reads nothing until open is closed.
type sink struct {
	open chan struct{}
	mu   sync.Mutex
	text strings.Builder
}

func (s *sink) Write(p []byte) (int, error) {
	<-s.open
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(p)
}

func (s *sink) lines() []string {
	synctest.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	return strings.Split(strings.TrimSpace(s.text.String()), "\n")
}

func start() (*ratelog.Logger, *sink) {
	s := &sink{open: make(chan struct{})}
	return ratelog.New(hclog.New(&hclog.LoggerOptions{Output: s, DisableTime: true})), s
}

func line(topic, value string) logline.Line {
	return logline.Line{Level: hclog.Info, Topic: topic, Text: "news", Fields: []logline.Field{{Name: "of", Value: value}}}
}

func TestAFloodIsThinnedAndEndsOnItsLastLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, s := start()
		defer l.Close()
		close(s.open)
		for i := range 1000 {
			l.Log(line("flapping", fmt.Sprint(i)))
		}
		l.Log(line("other", "rare"))
		time.Sleep(time.Minute)
		if got := s.lines(); len(got) != 12 || !strings.HasSuffix(got[10], "of=rare") || !strings.HasSuffix(got[11], "of=999 lines_skipped=989") {
			t.Errorf("lines are %q", got)
		}
	})
}

func TestAStuckLoggerHoldsUpNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, s := start()
		begun := time.Now()
		for i := range 100_000 {
			l.Log(line(fmt.Sprint(i%100), "x"))
		}
		l.Close()
		took := time.Since(begun)
		close(s.open)
		if n := len(s.lines()); took > time.Second || n > 513 {
			t.Errorf("took %v, and kept %d lines", took, n)
		}
	})
}

func TestAnyonesTextStaysOnOneHarmlessLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, s := start()
		close(s.open)
		l.Log(line("", "a\n[ERROR] forged\x1b[2J"))
		l.Close()
		if got := s.lines(); len(got) != 1 || strings.Contains(got[0], "\x1b") || !strings.Contains(got[0], "forged") {
			t.Errorf("lines are %q", got)
		}
	})
}
