package apitest

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/agreed/agreed/transport"
)

const (
	// lineDelay stands out against a round of a second, and breaks no link.
	lineDelay = 150 * time.Millisecond
	// narrowest lets heartbeats and the frames of an idle run through.
	narrowest = 900
)

// A Line is a transport that a test can spoil without breaking it.
type Line struct {
	transport.Transport
	// Slow holds up what arrives, which makes the node the slowest member.
	Slow atomic.Bool
	// Narrow loses the large packets that arrive, so a link that has one to carry is stuck.
	Narrow atomic.Bool
}

// Open implements [transport.Transport].
func (l *Line) Open(cluster, name string, receive func([]transport.Packet)) error {
	return l.Transport.Open(cluster, name, func(packets []transport.Packet) {
		if l.Slow.Load() {
			time.Sleep(lineDelay)
		}
		if l.Narrow.Load() {
			packets = slices.DeleteFunc(slices.Clone(packets), func(p transport.Packet) bool { return len(p.Data) > narrowest })
		}
		if len(packets) > 0 {
			receive(packets)
		}
	})
}
