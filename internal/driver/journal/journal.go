// Package journal logs for a node. It never blocks, whatever the logger does,
// and no topic can flood the log.
package journal

import (
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/internal/base/safetext"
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

// A Line is one entry of the log.
type Line struct {
	Level hclog.Level
	// Topic says which lines are limited together. Of those that are held
	// back, the last is logged later, so the log ends on the truth.
	Topic  string
	Text   string
	Fields []Field
}

// A Field is a detail of a Line. Its value may be anyone's text.
type Field struct{ Name, Value string }

// A Journal writes lines to a logger from a goroutine of its own.
type Journal struct {
	logger hclog.Logger
	queue  chan entry
	done   chan struct{}

	mu     sync.Mutex
	topics map[string]*topic
	lost   int // for want of room in the queue
	closed bool
}

type entry struct {
	Line
	skipped int
}

type topic struct {
	full    time.Time // when it will have its whole burst again
	held    Line
	skipped int
}

// New starts a journal. With a nil logger it is silent.
func New(logger hclog.Logger) *Journal {
	if logger == nil {
		return &Journal{closed: true}
	}
	j := &Journal{logger: logger, queue: make(chan entry, maxQueued), done: make(chan struct{}), topics: map[string]*topic{}}
	go j.write()
	return j
}

// Log logs a line soon, or counts it as skipped.
func (j *Journal) Log(line Line) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.closed || line.Level < j.logger.GetLevel() {
		return
	}
	if j.topics[line.Topic] == nil && len(j.topics) >= maxTopics {
		line.Topic = ""
	}
	t := j.topics[line.Topic]
	if t == nil {
		t = &topic{}
		j.topics[line.Topic] = t
	}
	t.held = line
	t.skipped++
	j.release(t, time.Now(), false)
}

func (j *Journal) release(t *topic, now time.Time, force bool) {
	if t.skipped == 0 || !force && t.full.Sub(now) > (burst-1)*refill {
		return
	}
	if t.full.Before(now) {
		t.full = now
	}
	t.full = t.full.Add(refill)
	select {
	case j.queue <- entry{t.held, t.skipped - 1 + j.lost}:
		j.lost = 0
	default:
		j.lost += t.skipped
	}
	t.held, t.skipped = Line{}, 0
}

func (j *Journal) releaseAll(force bool) {
	now := time.Now()
	for name, t := range j.topics {
		if j.release(t, now, force); t.full.Before(now) {
			delete(j.topics, name)
		}
	}
}

func (j *Journal) write() {
	defer close(j.done)
	tick := time.NewTicker(refill)
	defer tick.Stop()
	for {
		select {
		case <-tick.C:
			j.mu.Lock()
			j.releaseAll(false)
			j.mu.Unlock()
		case e, ok := <-j.queue:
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
			j.logger.Log(e.Level, e.Text, args...)
		}
	}
}

// Close logs what is held back, and waits a short time for the logger.
func (j *Journal) Close() {
	j.mu.Lock()
	if j.closed {
		j.mu.Unlock()
		return
	}
	j.releaseAll(true)
	j.closed = true
	clear(j.topics)
	close(j.queue)
	j.mu.Unlock()

	wait := time.NewTimer(closeWait)
	defer wait.Stop()
	select {
	case <-j.done:
	case <-wait.C:
	}
}
