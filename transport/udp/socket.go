package udp

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"time"
)

// writePatience is how long a plainSocket waits for room in the kernel. The
// standard library has no write that does not wait at all.
const writePatience = 5 * time.Millisecond

type datagram struct {
	addr netip.AddrPort
	data []byte
}

// A socket moves datagrams. A read may overlap a write, but not another read.
type socket interface {
	// read waits for datagrams, which are valid until the next read.
	read() ([]datagram, error)
	// write tries each datagram once, and returns one of the errors. It may reorder them.
	write(datagrams []datagram) error
}

// A plainSocket makes a system call for each datagram, and works everywhere.
type plainSocket struct {
	conn   *net.UDPConn
	buffer [readSize]byte
	last   [1]datagram
}

func (s *plainSocket) read() ([]datagram, error) {
	n, addr, err := s.conn.ReadFromUDPAddrPort(s.buffer[:])
	// Windows fails the read of a datagram that is too long; others cut it.
	if err != nil && n < len(s.buffer) {
		return nil, err
	}
	s.last[0] = datagram{addr, s.buffer[:n]}
	return s.last[:], nil
}

func (s *plainSocket) write(datagrams []datagram) error {
	failure := s.conn.SetWriteDeadline(time.Now().Add(writePatience + time.Duration(len(datagrams))*time.Millisecond/10))
	for _, d := range datagrams {
		if _, err := s.conn.WriteToUDPAddrPort(d.data, d.addr); err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
			failure = err
		}
	}
	return failure
}
