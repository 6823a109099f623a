package natstest

import (
	"net"
	"sync"
	"testing"
)

// A Proxy forwards TCP connections on loopback, and can stall, cut or reset them.
type Proxy struct {
	listener net.Listener
	target   string
	running  sync.WaitGroup

	mu      sync.Mutex
	changed *sync.Cond
	stalled bool
	cut     bool
	conns   []*net.TCPConn
}

// NewProxy forwards to the address target, until the test ends.
func NewProxy(tb testing.TB, target string) *Proxy {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	p := &Proxy{listener: listener, target: target}
	p.changed = sync.NewCond(&p.mu)
	p.running.Go(p.accept)
	tb.Cleanup(func() {
		_ = listener.Close()
		p.Cut()
		p.running.Wait()
	})
	return p
}

// URL returns the proxy's address as a NATS URL.
func (p *Proxy) URL() string { return "nats://" + p.listener.Addr().String() }

// Stall stops all bytes, and closes nothing.
func (p *Proxy) Stall() { p.set(true, false) }

// Cut closes all connections, and new ones as they come.
func (p *Proxy) Cut() { p.set(false, true) }

// Heal undoes Stall and Cut.
func (p *Proxy) Heal() { p.set(false, false) }

// Reset ends the present connections with a TCP reset, as a load balancer or a
// firewall does when it forgets them. New ones pass.
func (p *Proxy) Reset() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, conn := range p.conns {
		_ = conn.SetLinger(0) // fails only if it is closed already
		_ = conn.Close()
	}
	p.conns = nil
}

func (p *Proxy) set(stalled, cut bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stalled, p.cut = stalled, cut
	p.changed.Broadcast()
	p.closeIfCut()
}

func (p *Proxy) closeIfCut() {
	if p.cut {
		for _, conn := range p.conns {
			_ = conn.Close()
		}
		p.conns = nil
	}
}

func (p *Proxy) accept() {
	for {
		client, err := p.listener.Accept()
		if err != nil {
			return
		}
		server, err := net.Dial("tcp", p.target)
		if err != nil {
			_ = client.Close()
			continue
		}
		p.mu.Lock()
		p.conns = append(p.conns, client.(*net.TCPConn), server.(*net.TCPConn))
		p.closeIfCut()
		p.mu.Unlock()
		p.running.Go(func() { p.forward(client, server) })
		p.running.Go(func() { p.forward(server, client) })
	}
}

func (p *Proxy) forward(from, to net.Conn) {
	defer to.Close()
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		p.mu.Lock()
		for p.stalled {
			p.changed.Wait()
		}
		p.mu.Unlock()
		if err != nil {
			return
		}
		if _, err := to.Write(buffer[:n]); err != nil {
			return
		}
	}
}
