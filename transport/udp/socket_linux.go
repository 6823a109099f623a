package udp

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// batchSize is the most datagrams in one system call.
const batchSize = 32

// A batchSocket moves many datagrams a system call, and allocates nothing.
// (The batches of x/net/ipv4 allocate an address for each datagram.)
type batchSocket struct {
	raw      syscall.RawConn
	ipv4     bool
	in, out  batch
	buffers  [batchSize][readSize]byte
	received [batchSize]datagram

	// These are made once, since a closure made for each call would allocate.
	tryRead, tryWrite func(fd uintptr) (done bool)
}

// A batch is the arguments and results of recvmmsg or sendmmsg.
type batch struct {
	headers [batchSize]mmsghdr
	vectors [batchSize]syscall.Iovec
	addrs   [batchSize]sockaddr
	size    int // headers in use
	moved   int
	errno   syscall.Errno
}

type mmsghdr struct {
	syscall.Msghdr
	length uint32
}

func newSocket(conn *net.UDPConn, local netip.Addr) socket {
	raw, err := conn.SyscallConn()
	if err != nil {
		return &plainSocket{conn: conn}
	}
	s := &batchSocket{raw: raw, ipv4: local.Is4()}
	s.in.size = batchSize
	for i := range batchSize {
		s.in.point(i, s.buffers[i][:])
	}
	s.tryRead = func(fd uintptr) bool {
		s.in.call(unix.SYS_RECVMMSG, fd)
		return s.in.errno != syscall.EAGAIN
	}
	s.tryWrite = func(fd uintptr) bool {
		s.out.call(unix.SYS_SENDMMSG, fd)
		return true
	}
	return s
}

func (b *batch) point(i int, data []byte) {
	b.vectors[i].Base = unsafe.SliceData(data)
	b.vectors[i].SetLen(len(data))
	h := &b.headers[i]
	h.Name, h.Namelen = &b.addrs[i][0], uint32(len(b.addrs[i]))
	h.Iov, h.Iovlen = &b.vectors[i], 1
}

// call never blocks, so it need not tell the scheduler, which is costly.
func (b *batch) call(trap, fd uintptr) {
	for {
		n, _, errno := syscall.RawSyscall6(trap, fd, uintptr(unsafe.Pointer(&b.headers)), uintptr(b.size), syscall.MSG_DONTWAIT, 0, 0)
		if b.moved, b.errno = int(n), errno; errno != syscall.EINTR {
			return
		}
	}
}

func (s *batchSocket) read() ([]datagram, error) {
	if err := s.raw.Read(s.tryRead); err != nil {
		return nil, err
	}
	if s.in.errno != 0 {
		return nil, s.in.errno
	}
	for i := range s.in.moved {
		s.received[i] = datagram{s.in.addrs[i].get(s.ipv4), s.buffers[i][:s.in.headers[i].length]}
	}
	return s.received[:s.in.moved], nil
}

func (s *batchSocket) write(datagrams []datagram) error {
	var failure error
	for len(datagrams) > 0 {
		s.out.size = min(len(datagrams), batchSize)
		for i, d := range datagrams[:s.out.size] {
			s.out.point(i, d.data)
			s.out.addrs[i].set(d.addr, s.ipv4)
		}
		err := s.raw.Write(s.tryWrite)
		clear(s.out.vectors[:s.out.size])
		if err != nil {
			return err
		}
		// An error is about the first datagram alone.
		if s.out.errno != 0 && s.out.errno != syscall.EAGAIN {
			failure = fmt.Errorf("udp: send to %s: %w", datagrams[0].addr, s.out.errno)
		}
		datagrams = datagrams[max(s.out.moved, 1):]
	}
	return failure
}

// A sockaddr is a sockaddr_in6, or holds a sockaddr_in at its start.
type sockaddr [syscall.SizeofSockaddrInet6]byte

func (a *sockaddr) set(addr netip.AddrPort, ipv4 bool) {
	*a = sockaddr{}
	binary.BigEndian.PutUint16(a[2:], addr.Port())
	if ipv4 {
		binary.NativeEndian.PutUint16(a[:], syscall.AF_INET)
		*(*[4]byte)(a[4:]) = addr.Addr().As4()
		return
	}
	binary.NativeEndian.PutUint16(a[:], syscall.AF_INET6)
	*(*[16]byte)(a[8:]) = addr.Addr().As16()
	if zone := addr.Addr().Zone(); zone != "" {
		index, _ := strconv.ParseUint(zone, 10, 32) // routes have made it a number
		binary.NativeEndian.PutUint32(a[24:], uint32(index))
	}
}

func (a *sockaddr) get(ipv4 bool) netip.AddrPort {
	port := binary.BigEndian.Uint16(a[2:])
	if ipv4 {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(a[4:])), port)
	}
	ip := netip.AddrFrom16([16]byte(a[8:]))
	if index := binary.NativeEndian.Uint32(a[24:]); index != 0 {
		ip = ip.WithZone(strconv.FormatUint(uint64(index), 10))
	}
	return netip.AddrPortFrom(ip, port)
}
