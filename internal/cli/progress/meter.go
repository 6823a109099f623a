// Package progress shows how long work is going.
package progress

import (
	"fmt"
	"io"
	"time"

	"github.com/agreed/agreed/internal/base/safetext"
)

// A Meter shows nothing in its first second. It is for one goroutine at a time.
// On a terminal it rewrites one line; in a log it adds one now and then.
type Meter struct {
	w        io.Writer
	terminal bool
	next     time.Time
	shown    bool
}

const eraseLine = "\r\x1b[K"

// New returns a meter that writes to w.
func New(w io.Writer) *Meter {
	return &Meter{w: w, terminal: safetext.IsTerminal(w), next: time.Now().Add(time.Second)}
}

// Show says how far the work is, unless that was said a moment ago.
func (m *Meter) Show(format string, args ...any) {
	now := time.Now()
	if now.Before(m.next) {
		return
	}
	if m.shown = true; m.terminal {
		format, m.next = eraseLine+format, now.Add(100*time.Millisecond)
	} else {
		format, m.next = format+"\n", now.Add(5*time.Second)
	}
	_, _ = fmt.Fprintf(m.w, format, args...)
}

// Clear takes the line off a terminal, to make room for the results.
func (m *Meter) Clear() {
	if m.terminal && m.shown {
		_, _ = io.WriteString(m.w, eraseLine)
	}
}
