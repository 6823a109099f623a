package main_test

import (
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
)

// A lossyRelay is a bad link between two UDP sockets. Each end gives the
// relay's address as the other's.
type lossyRelay struct {
	conn *net.UDPConn
	lost atomic.Int64
}

func startLossyRelay(t *testing.T, one, other string, loss float64, seed uint64) *lossyRelay {
	t.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	r := &lossyRelay{conn: conn}
	a, b := netip.MustParseAddrPort(one), netip.MustParseAddrPort(other)
	farEnd := map[netip.AddrPort]netip.AddrPort{a: b, b: a}
	var relaying sync.WaitGroup
	relaying.Go(func() {
		chance, buffer := rand.New(rand.NewPCG(seed, 0)), make([]byte, 2048)
		for {
			n, from, err := conn.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			if to, known := farEnd[from]; known && chance.Float64() >= loss {
				_, _ = conn.WriteToUDPAddrPort(buffer[:n], to)
			} else {
				r.lost.Add(1)
			}
		}
	})
	t.Cleanup(func() {
		_ = conn.Close()
		relaying.Wait()
	})
	return r
}

func (r *lossyRelay) addr() string { return r.conn.LocalAddr().String() }
