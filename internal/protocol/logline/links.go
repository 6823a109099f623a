package logline

import (
	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/internal/protocol/link"
)

// ForLink returns the line for an event of the links, if it deserves one.
// Links that come and go are logged at the given level.
func ForLink(ev *link.Event, level hclog.Level) (Line, bool) {
	switch ev.Kind {
	case link.Up:
		return Line{level, "link " + ev.Link.Peer(), "link is up", []Field{{"peer", ev.Link.Peer()}}}, true
	case link.Down:
		if fault := ev.Link.Fault(); fault != "" {
			return Line{hclog.Warn, "drop " + ev.Link.Peer(), "link was dropped", []Field{{"peer", ev.Link.Peer()}, {"fault", string(fault)}, {"cause", fault.Cause()}}}, true
		}
		return Line{level, "link " + ev.Link.Peer(), "link is down", []Field{{"peer", ev.Link.Peer()}, {"cause", ev.Link.Cause()}}}, true
	case link.Refused:
		return Line{hclog.Warn, "refusal", "link refused", []Field{{"peer", ev.Peer}, {"cause", ev.Cause}}}, true
	case link.NameTaken:
		return Line{hclog.Error, "name", "another live node has this node's name", []Field{{"says", ev.Peer}}}, true
	case link.Overslept:
		return Line{hclog.Warn, "sleep", "this process did not run for too long, and lost its links", nil}, true
	case link.Withdrew:
		return Line{hclog.Warn, "starved", "this process is short of processor time, and stays out of its group until it runs freely", nil}, true
	case link.Received:
	}
	return Line{}, false
}
