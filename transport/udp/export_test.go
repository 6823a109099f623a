package udp

import (
	"net"
	"time"
)

// UsePlainSocket makes t work as it does on systems other than Linux.
func (t *Transport) UsePlainSocket() { t.socket = &plainSocket{conn: t.conn} }

// UseResolver makes t look names up there, and again that often.
func (t *Transport) UseResolver(resolver *net.Resolver, refresh time.Duration) {
	t.routes.resolver, t.routes.refresh = resolver, refresh
}
