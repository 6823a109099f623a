package natsconn

import (
	"maps"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/nats-io/nats.go"
)

const (
	// repeatAfter is how often the same trouble is logged.
	repeatAfter = time.Minute
	// maxTroubles bounds the different troubles that are logged in that time.
	maxTroubles = 16
)

// A reporter logs what happens to a connection, without a flood. The library
// calls its handlers one at a time.
type reporter struct {
	settings Options
	log      hclog.Logger
	told     map[string]time.Time
	// owed is set while the log's last word is that the server is away.
	owed bool
}

func newReporter(o Options, log hclog.Logger) *reporter {
	if log == nil {
		log = hclog.NewNullLogger()
	}
	return &reporter{settings: o, log: log, told: map[string]time.Time{}}
}

func (r *reporter) options() []nats.Option {
	return []nats.Option{
		nats.ConnectHandler(r.connected),
		nats.ReconnectHandler(r.connected),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			r.owed = r.warn("lost the NATS server; trying again", err) || r.owed
		}),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) {
			r.owed = r.warn("cannot connect to NATS; trying again", err) || r.owed
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { r.warn("NATS reports an error", err) }),
	}
}

func (r *reporter) connected(conn *nats.Conn) {
	if r.owed {
		r.owed = false
		r.log.Info("connected to NATS", "server", conn.ConnectedAddr())
	}
}

// warn reports whether it logged.
func (r *reporter) warn(what string, err error) bool {
	if err == nil {
		return false
	}
	now, cause := time.Now(), r.settings.explain(err)
	maps.DeleteFunc(r.told, func(_ string, at time.Time) bool { return now.Sub(at) >= repeatAfter })
	if _, told := r.told[what+cause]; told || len(r.told) >= maxTroubles {
		return false
	}
	r.told[what+cause] = now
	r.log.Warn(what, "servers", r.settings.Servers(), "cause", cause)
	return true
}
