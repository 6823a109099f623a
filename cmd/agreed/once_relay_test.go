package main_test

import (
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
)

// A linkFault returns what arrives in place of a packet.
type linkFault func(packet []byte) [][]byte

// losing loses that share of packets, and counts them.
func losing(share float64, seed uint64, lost *atomic.Int64) linkFault {
	chance := rand.New(rand.NewPCG(seed, 0))
	return func(packet []byte) [][]byte {
		if chance.Float64() < share {
			lost.Add(1)
			return nil
		}
		return [][]byte{packet}
	}
}

// garbling puts before each packet random bytes, a damaged copy, and a replay
// of an earlier one, which may have gone the other way.
func garbling(seed byte) linkFault {
	source := rand.NewChaCha8([32]byte{seed})
	chance := rand.New(source)
	var earlier [][]byte
	return func(packet []byte) [][]byte {
		earlier = append(earlier, slices.Clone(packet))
		noise, damaged := make([]byte, chance.IntN(1300)), slices.Clone(packet)
		_, _ = source.Read(noise)
		damaged[chance.IntN(len(damaged))] ^= 1 << chance.IntN(8)
		return [][]byte{noise, damaged, earlier[chance.IntN(len(earlier))], packet}
	}
}

// startRelay makes a bad link between two UDP sockets, and returns the address
// that each end gives as the other's.
func startRelay(t *testing.T, one, other string, fault linkFault) string {
	t.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	a, b := netip.MustParseAddrPort(one), netip.MustParseAddrPort(other)
	farEnd := map[netip.AddrPort]netip.AddrPort{a: b, b: a}
	var relaying sync.WaitGroup
	relaying.Go(func() {
		buffer := make([]byte, 2048)
		for {
			n, from, err := conn.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			if to, known := farEnd[from]; known {
				for _, packet := range fault(buffer[:n]) {
					_, _ = conn.WriteToUDPAddrPort(packet, to)
				}
			}
		}
	})
	t.Cleanup(func() {
		_ = conn.Close()
		relaying.Wait()
	})
	return conn.LocalAddr().String()
}
