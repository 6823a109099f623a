package relay

import (
	"net"
	"net/netip"
)

// UDP joins the sockets of nodes a and b. It returns the address at which a
// reaches b, and the one at which b reaches a.
func (n *Network) UDP(a, b int, addrA, addrB string) (forA, forB string, err error) {
	var nodes [2]netip.AddrPort
	var facing [2]*net.UDPConn
	for i, addr := range [2]string{addrA, addrB} {
		if nodes[i], err = netip.ParseAddrPort(addr); err != nil {
			return "", "", err
		}
		if facing[i], err = ListenUDP(); err != nil {
			return "", "", err
		}
		n.own(facing[i])
	}
	p := path{n, a, b}
	for from, to := range [2]int{1, 0} {
		n.wg.Go(func() {
			p.carry(facing[from], 2048, func(packet []byte) error {
				if !p.cut() {
					_, _ = facing[to].WriteToUDPAddrPort(packet, nodes[to]) // a datagram may be lost
				}
				return nil
			})
		})
	}
	return facing[0].LocalAddr().String(), facing[1].LocalAddr().String(), nil
}

// ListenUDP returns a loopback socket with as large a buffer as agreed asks for.
func ListenUDP() (*net.UDPConn, error) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.MustParseAddrPort(anyPort)))
	if err != nil {
		return nil, err
	}
	_ = conn.SetReadBuffer(4 << 20) // the default will do where this is refused
	return conn, nil
}
