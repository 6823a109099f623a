package api

import (
	"net/url"
	"strings"
	"time"
)

// The routes. The path of one key comes from [KeyPath].
const (
	PathKeys       = "/v1/keys"        // []Decision; takes ?prefix=
	PathWatch      = "/v1/watch"       // events; takes ?prefix=
	PathGroup      = "/v1/group"       // Group; waits until the node serves
	PathWatchGroup = "/v1/watch/group" // events
	PathStatus     = "/v1/status"      // Status; never waits
	PathDisplaced  = "/v1/displaced"   // []Displacement, newest first
	PathHealth     = "/healthz"
	PathMetrics    = "/metrics"
)

// A call waits for DefaultTimeout, or for as long as its ?timeout= says, up to
// MaxTimeout.
const (
	DefaultTimeout = 10 * time.Second
	MaxTimeout     = 5 * time.Minute
)

// KeyPath returns the escaped path of a key, in a form that leaves nothing for
// a client or a proxy to tidy.
func KeyPath(key string) string {
	escaped := url.PathEscape(key)
	if key == "." || key == ".." {
		escaped = strings.Repeat("%2E", len(key))
	}
	return PathKeys + "/" + escaped
}

// ETag returns a version as the ETag and If-Match headers carry it.
func ETag(version string) string { return `"` + version + `"` }
