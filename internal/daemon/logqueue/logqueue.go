// Package logqueue is a log that never makes its caller wait. hclog writes in
// the goroutine that logs, so a reader that stops would otherwise stop the daemon.
package logqueue

import (
	"bytes"
	"encoding/json"
	"io"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/internal/base/safetext"
)

const (
	// maxQueued is how many bytes may wait for the reader.
	maxQueued = 1 << 20
	// closePatience is how long Close waits for the reader.
	closePatience = time.Second
)

// A Log writes each entry as one line that is safe on a terminal. When its
// reader lags too far it drops entries, and later says how many.
type Log struct {
	hclog.Logger
	queue *queue
}

// New returns a log that writes to w, as text or JSON.
func New(w io.Writer, level hclog.Level, asJSON bool) *Log {
	q := &queue{asJSON: asJSON, wake: make(chan struct{}, 1), drained: make(chan struct{})}
	options := hclog.LoggerOptions{Name: "agreed", Level: level, JSONFormat: asJSON, Output: q}
	direct := hclog.LoggerOptions{Name: options.Name, Level: hclog.Warn, JSONFormat: asJSON, Output: w}
	go q.drain(w, hclog.New(&direct))
	return &Log{Logger: hclog.New(&options), queue: q}
}

// Close writes what is queued, unless the reader keeps it waiting. Later
// entries are dropped.
func (l *Log) Close() {
	l.queue.mu.Lock()
	l.queue.closed = true
	l.queue.mu.Unlock()
	l.queue.signal()
	select {
	case <-l.queue.drained:
	case <-time.After(closePatience):
	}
}

type queue struct {
	asJSON  bool
	wake    chan struct{}
	drained chan struct{}

	mu      sync.Mutex
	lines   []byte
	dropped int
	closed  bool
}

// Write takes one whole entry, which is how hclog writes.
func (q *queue) Write(entry []byte) (int, error) {
	line := q.harmless(entry)
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.dropped > 0 || len(q.lines)+len(line) > maxQueued {
		q.dropped++
	} else {
		q.lines = append(q.lines, line...)
	}
	q.signal()
	return len(entry), nil
}

func (q *queue) harmless(entry []byte) []byte {
	var line bytes.Buffer
	if !q.asJSON || safetext.PrintJSON(&line, json.RawMessage(entry)) != nil {
		line.WriteString(safetext.Line(string(bytes.TrimSpace(entry))) + "\n")
	}
	return line.Bytes()
}

func (q *queue) signal() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

func (q *queue) drain(w io.Writer, direct hclog.Logger) {
	defer close(q.drained)
	for range q.wake {
		q.mu.Lock()
		lines, dropped, closed := q.lines, q.dropped, q.closed
		q.lines, q.dropped = nil, 0
		q.mu.Unlock()
		if len(lines) > 0 {
			_, _ = w.Write(lines) // there is nowhere to report a failure
		}
		if dropped > 0 {
			direct.Warn("the log was not read, so lines were dropped", "lines", dropped)
		}
		if closed {
			return
		}
	}
}
