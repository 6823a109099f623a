package udp_test

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"

	"golang.org/x/net/dns/dnsmessage"

	"github.com/agreed/agreed/transport/udp"
)

// A nameServer answers DNS queries on loopback, from a table that tests change.
type nameServer struct {
	conn net.PacketConn

	mu     sync.Mutex
	hosts  map[string][]string
	silent bool
}

func startNameServer(t *testing.T) *nameServer {
	t.Helper()
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s := &nameServer{conn: conn, hosts: map[string][]string{}}
	var serving sync.WaitGroup
	serving.Go(s.serve)
	t.Cleanup(func() {
		_ = conn.Close()
		serving.Wait()
	})
	return s
}

// listen returns a transport that asks s, and asks again very soon.
func (s *nameServer) listen(t *testing.T, addr string) *udp.Transport {
	t.Helper()
	tr := listen(t, addr)
	tr.UseResolver(&net.Resolver{PreferGo: true, Dial: func(ctx context.Context, _, _ string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, "udp", s.conn.LocalAddr().String())
		if err == nil {
			context.AfterFunc(t.Context(), func() { _ = conn.Close() })
		}
		return conn, err
	}}, 20*time.Millisecond)
	return tr
}

func (s *nameServer) set(name string, ips ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hosts[name+"."] = ips
}

func (s *nameServer) fallSilent() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.silent = true
}

func (s *nameServer) serve() {
	buffer := make([]byte, 1500)
	for {
		n, client, err := s.conn.ReadFrom(buffer)
		if err != nil {
			return
		}
		var msg dnsmessage.Message
		if msg.Unpack(buffer[:n]) != nil || !s.answer(&msg) {
			continue
		}
		if reply, err := msg.Pack(); err == nil {
			_, _ = s.conn.WriteTo(reply, client)
		}
	}
}

func (s *nameServer) answer(msg *dnsmessage.Message) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	question := msg.Questions[0]
	ips := s.hosts[question.Name.String()]
	msg.Response, msg.Authoritative = true, true
	if len(ips) == 0 {
		msg.RCode = dnsmessage.RCodeNameError
	}
	for _, ip := range ips {
		if question.Type == dnsmessage.TypeA {
			msg.Answers = append(msg.Answers, dnsmessage.Resource{
				Header: dnsmessage.ResourceHeader{Name: question.Name, Class: question.Class},
				Body:   &dnsmessage.AResource{A: netip.MustParseAddr(ip).As4()},
			})
		}
	}
	return !s.silent
}
