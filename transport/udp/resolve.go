package udp

import (
	"context"
	"fmt"
	"net/netip"
	"sync"
	"time"
)

const (
	// refreshAfter is how long a name's addresses are used before it is looked
	// up again. A name that fails is tried retriesPerRefresh times as often.
	refreshAfter      = 4 * time.Second
	retriesPerRefresh = 4
	lookupTimeout     = 15 * time.Second
	maxLookups        = 64
	// maxAddrs is how many of a name's addresses get its packets.
	maxAddrs = 16
)

// A host is a name and a port, and what the name last resolved to.
type host struct {
	name string
	port uint16

	mu      sync.Mutex
	answer  answer
	expires time.Time
	busy    bool
}

// resolved returns what is known of h, and starts a lookup if that is old.
func (r *routes) resolved(h *host) answer {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.busy && !time.Now().Before(h.expires) {
		select {
		case r.slots <- struct{}{}:
			h.busy = true
			r.lookups.Go(func() {
				r.update(h)
				<-r.slots
			})
		default:
		}
	}
	return h.answer
}

func (r *routes) update(h *host) {
	addrs, err := r.lookUp(h)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.busy = false
	if err != nil {
		// The old addresses stay, so that a DNS outage splits nothing.
		h.answer.err, h.expires = err, time.Now().Add(r.refresh/retriesPerRefresh)
		return
	}
	h.answer, h.expires = answer{addrs: addrs}, time.Now().Add(r.refresh)
}

func (r *routes) lookUp(h *host) ([]netip.AddrPort, error) {
	ctx, cancel := context.WithTimeout(r.ctx, lookupTimeout)
	defer cancel()
	ips, err := r.resolver.LookupNetIP(ctx, "ip", h.name)
	if err != nil {
		return nil, fmt.Errorf("udp: %w", err)
	}
	var addrs []netip.AddrPort
	for _, ip := range ips {
		if ip, ok := r.usable(ip); ok && len(addrs) < maxAddrs {
			addrs = append(addrs, netip.AddrPortFrom(ip, h.port))
		}
	}
	if len(addrs) == 0 {
		return nil, r.unreachable(h.name)
	}
	return addrs, nil
}
