package link

import (
	"fmt"
	"maps"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/agreed/agreed/internal/protocol/wire"
)

const (
	// noticeEvery is how often the same trouble with the same peer is reported.
	noticeEvery = time.Minute
	// maxNotices bounds the different reports in that time.
	maxNotices = 32
	// refusalGap spaces out refusals, which answer packets that anyone can forge.
	refusalGap = 5 * time.Millisecond
	maxCause   = 400
)

// notices keeps strangers from flooding the log or the network.
type notices struct {
	until       map[notice]time.Duration
	nextRefusal time.Duration
}

type notice struct{ peer, cause string }

// mismatch says why the sender of g cannot be linked to, if it cannot.
func (e *Endpoint) mismatch(g wire.Greeting) string {
	switch {
	case g.Cluster != e.cfg.Cluster:
		return fmt.Sprintf("clusters differ: %q and %q", e.cfg.Cluster, g.Cluster)
	case g.To != "" && g.To != e.cfg.Name:
		return fmt.Sprintf("the address for %q leads to %q", g.To, e.cfg.Name)
	case g.Protocol != e.cfg.Protocol:
		return fmt.Sprintf("algorithms differ: %q runs %q, and %q runs %q", e.cfg.Name, e.cfg.Protocol, g.From, g.Protocol)
	}
	return ""
}

func (e *Endpoint) notListed(name string) string {
	if e.discovering() {
		return fmt.Sprintf("%q has all the peers that it can take", e.cfg.Name)
	}
	return fmt.Sprintf("%q is not among the peers of %q", name, e.cfg.Name)
}

// refuse reports cause at both ends. It returns false: the packet is rejected.
func (e *Endpoint) refuse(addr string, g wire.Greeting, cause string) bool {
	if p := e.find(g.From); p != nil && g.Cluster == e.cfg.Cluster {
		p.cause = cause
	}
	e.notify(Event{Kind: Refused, Peer: g.From, Cause: cause})
	e.sendRefusal(addr, g.Incarnation, g.To, cause)
	return false
}

func (e *Endpoint) sendRefusal(addr string, incarnation uint64, called, cause string) {
	if e.now >= e.notices.nextRefusal {
		e.notices.nextRefusal = e.now + refusalGap
		body := []byte(cause[:min(len(cause), maxCause)])
		e.out.add(addr, &wire.Packet{Kind: wire.Refusal, Number: incarnation, Header: []byte(called), Body: body})
	}
}

func (e *Endpoint) otherVersion(in Packet, other *wire.VersionError) {
	e.notify(Event{Kind: Refused, Peer: in.Addr, Cause: other.Error()})
	for _, p := range e.peers {
		if p.listed == in.Addr {
			p.cause = other.Error()
		}
	}
	if other.Kind != wire.Refusal {
		e.sendRefusal(in.Addr, 0, "", "")
	}
}

// receiveRefusal only reports: anyone who has seen a knock can forge one.
func (e *Endpoint) receiveRefusal(addr string, packet wire.Packet) bool {
	if packet.Number != e.incarnation || len(packet.Body) > maxCause {
		return false
	}
	cause := strings.ToValidUTF8(string(packet.Body), "")
	if strings.ContainsFunc(cause, func(r rune) bool { return !unicode.IsPrint(r) }) {
		cause = strconv.Quote(cause)
	}
	if p := e.find(string(packet.Header)); p != nil {
		p.cause, addr = cause, p.name
	}
	e.notify(Event{Kind: Refused, Peer: addr, Cause: cause})
	return true
}

func (e *Endpoint) notify(ev Event) {
	n := &e.notices
	if n.until == nil {
		n.until = map[notice]time.Duration{}
	}
	maps.DeleteFunc(n.until, func(_ notice, until time.Duration) bool { return until <= e.now })
	key := notice{ev.Peer, ev.Cause}
	// NameTaken is authentic, so forged noise must not crowd it out.
	if _, told := n.until[key]; told || ev.Kind == Refused && len(n.until) >= maxNotices || len(n.until) >= 2*maxNotices {
		return
	}
	n.until[key] = e.now + noticeEvery
	e.emit(ev)
}
