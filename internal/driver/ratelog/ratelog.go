// Package ratelog logs for a node. It never blocks, whatever the logger does,
// and no topic can flood the log.
package ratelog

import (
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/internal/base/safetext"
	"github.com/agreed/agreed/internal/protocol/logline"
)

const (
	// A topic may log burst lines at once, and then one in each refill.
	burst  = 10
	refill = 5 * time.Second
	// maxTopics bounds the topics that are limited apart; the rest share one.
	maxTopics = 64
	maxQueued = 512
	// closeWait is how long Close waits for a logger that is stuck.
	closeWait = time.Second
)

// A Logger writes lines to the user's logger from a goroutine of its own.
type Logger struct {
	logger hclog.Logger
	queue  chan entry
	done   chan struct{}

	mu     sync.Mutex
	topics map[string]*topic
	lost   int // for want of room in the queue
	closed bool
}

type entry struct {
	logline.Line
	skipped int
}

type topic struct {
	full    time.Time // when it will have its whole burst again
	held    logline.Line
	skipped int
}

// New starts a Logger that writes to logger. With nil it is silent.
func New(logger hclog.Logger) *Logger {
	if logger == nil {
		return &Logger{closed: true}
	}
	l := &Logger{logger: logger, queue: make(chan entry, maxQueued), done: make(chan struct{}), topics: map[string]*topic{}}
	go l.write()
	return l
}

// Log logs a line soon, or counts it as skipped.
func (l *Logger) Log(line logline.Line) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed || line.Level < l.logger.GetLevel() {
		return
	}
	if l.topics[line.Topic] == nil && len(l.topics) >= maxTopics {
		line.Topic = ""
	}
	t := l.topics[line.Topic]
	if t == nil {
		t = &topic{}
		l.topics[line.Topic] = t
	}
	t.held = line
	t.skipped++
	l.release(t, time.Now(), false)
}

func (l *Logger) release(t *topic, now time.Time, force bool) {
	if t.skipped == 0 || !force && t.full.Sub(now) > (burst-1)*refill {
		return
	}
	if t.full.Before(now) {
		t.full = now
	}
	t.full = t.full.Add(refill)
	select {
	case l.queue <- entry{t.held, t.skipped - 1 + l.lost}:
		l.lost = 0
	default:
		l.lost += t.skipped
	}
	t.held, t.skipped = logline.Line{}, 0
}

func (l *Logger) releaseAll(force bool) {
	now := time.Now()
	for name, t := range l.topics {
		if l.release(t, now, force); t.full.Before(now) {
			delete(l.topics, name)
		}
	}
}

func (l *Logger) write() {
	defer close(l.done)
	tick := time.NewTicker(refill)
	defer tick.Stop()
	for {
		select {
		case <-tick.C:
			l.mu.Lock()
			l.releaseAll(false)
			l.mu.Unlock()
		case e, ok := <-l.queue:
			if !ok {
				return
			}
			args := make([]any, 0, 2*len(e.Fields)+2)
			for _, f := range e.Fields {
				args = append(args, f.Name, safetext.Line(f.Value))
			}
			if e.skipped > 0 {
				args = append(args, "lines_skipped", e.skipped)
			}
			l.logger.Log(e.Level, e.Text, args...)
		}
	}
}

// Close logs what is held back, and waits a short time for the logger.
func (l *Logger) Close() {
	l.mu.Lock()
	if l.closed {
		l.mu.Unlock()
		return
	}
	l.releaseAll(true)
	l.closed = true
	clear(l.topics)
	close(l.queue)
	l.mu.Unlock()

	wait := time.NewTimer(closeWait)
	defer wait.Stop()
	select {
	case <-l.done:
	case <-wait.C:
	}
}
