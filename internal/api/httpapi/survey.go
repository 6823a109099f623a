package httpapi

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/agreed/agreed/node"
)

const (
	overviewRivals = 3 // shown for each key
	// After a listing, a survey rests for restFactor times as long as that took,
	// within these bounds.
	restFactor          = 20
	leastRest, mostRest = 250 * time.Millisecond, 10 * time.Second
)

// conflicts are the first keys that have rivals, and how many there are in all.
type conflicts struct {
	Total int        `json:"total"`
	First []conflict `json:"first"`
}

type conflict struct {
	Winner     summary   `json:"winner"`
	Rivals     []summary `json:"rivals"`
	MoreRivals int       `json:"more_rivals"`
}

// A survey lists the conflicts for the status page. Listing waits for the node
// and copies every rival, while an overview must be answered at once. So it is
// done in the background, once for all pages, and only while one is open.
type survey struct {
	wanted chan struct{} // holds one element
	last   atomic.Pointer[conflicts]
}

// latest returns the last listing, or nil before the first, and asks for another.
func (s *survey) latest() *conflicts {
	select {
	case s.wanted <- struct{}{}:
	default:
	}
	return s.last.Load()
}

func (s *survey) run(ctx context.Context, n *node.Node) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.wanted:
		}
		start := time.Now()
		if decisions, err := n.Conflicts(ctx, ""); err == nil {
			s.last.Store(summarizeConflicts(decisions))
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(min(max(restFactor*time.Since(start), leastRest), mostRest)):
		}
	}
}

func summarizeConflicts(decisions []node.Decision) *conflicts {
	all := &conflicts{Total: len(decisions), First: []conflict{}}
	for _, d := range decisions[:min(len(decisions), overviewRows)] {
		shown := min(len(d.Rivals), overviewRivals)
		c := conflict{Winner: summarize(d), MoreRivals: len(d.Rivals) - shown}
		for _, rival := range d.Rivals[:shown] {
			c.Rivals = append(c.Rivals, summarize(rival))
		}
		all.First = append(all.First, c)
	}
	return all
}
