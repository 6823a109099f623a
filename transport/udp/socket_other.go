//go:build !linux

package udp

import (
	"net"
	"net/netip"
)

func newSocket(conn *net.UDPConn, _ netip.Addr) socket { return &plainSocket{conn: conn} }
