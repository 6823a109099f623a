package clitest

import (
	"math/rand/v2"
	"net"
	"strconv"
	"sync/atomic"
	"testing"
)

// Ports come from below the range that the kernel hands out, so that no other
// socket is given one before the process under test binds it.
const firstPort, portCount = 12000, 20000

var (
	portOffset = rand.Int64N(portCount)
	portsTried atomic.Int64
)

// FreeAddr returns a loopback address whose port is free for both UDP and TCP,
// and another one each time.
func FreeAddr(tb testing.TB) string {
	tb.Helper()
	for range 1000 {
		port := firstPort + (portOffset+portsTried.Add(1))%portCount
		if addr := "127.0.0.1:" + strconv.FormatInt(port, 10); isFree(addr) {
			return addr
		}
	}
	tb.Fatal("found no free port on loopback")
	return ""
}

func isFree(addr string) bool {
	packets, err := net.ListenPacket("udp", addr)
	if err != nil {
		return false
	}
	defer packets.Close()
	streams, err := net.Listen("tcp", addr)
	if err != nil {
		return false
	}
	return streams.Close() == nil
}
