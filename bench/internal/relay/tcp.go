package relay

import (
	"net"
	"time"
)

// TCP returns the address at which node from reaches node to, whose own
// address is target. With no target, every connection is closed.
func (n *Network) TCP(from, to int, target string) (string, error) {
	listener, err := net.Listen("tcp", anyPort)
	if err != nil {
		return "", err
	}
	n.own(listener)
	n.wg.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			n.wg.Go(func() { path{n, from, to}.connect(conn, target) })
		}
	})
	return listener.Addr().String(), nil
}

func (p path) connect(near net.Conn, target string) {
	defer near.Close()
	if target == "" {
		return
	}
	far, err := new(net.Dialer).DialContext(p.ctx, "tcp", target)
	if err != nil {
		return
	}
	defer p.own(near)()
	defer p.own(far)()
	back := make(chan struct{})
	go func() {
		p.stream(far, near)
		close(back)
	}()
	p.stream(near, far)
	<-back
}

// stream holds bytes back during a split, and the end of the stream too, as
// TCP would while it resends.
func (p path) stream(from, to net.Conn) {
	defer to.Close()
	p.carry(from, 32<<10, func(data []byte) error {
		p.awaitHealing()
		_, err := to.Write(data)
		return err
	})
	p.awaitHealing()
}

func (p path) awaitHealing() {
	for p.cut() && p.ctx.Err() == nil {
		time.Sleep(10 * time.Millisecond)
	}
}
