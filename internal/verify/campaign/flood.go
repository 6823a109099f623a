//go:build linux

package main

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/nats/subject"
	"github.com/agreed/agreed/internal/protocol/wire"
	"github.com/agreed/agreed/internal/verify/campaign/lab"
)

// The flood is a burst at each tick: 20,000 packets a second, over all nodes.
const (
	floodTick  = 5 * time.Millisecond
	floodBurst = 100
)

// flood sends the lab's nodes packets from someone who lacks the key.
func flood(ctx context.Context, l *lab.Lab, length time.Duration, seed uint64) (string, error) {
	send, done, err := openFlood(l)
	if err != nil {
		return "", err
	}
	defer done()
	before, err := rejected(ctx, l)
	if err != nil {
		return "", err
	}
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	source := rand.NewChaCha8(key)
	f := forger{rand.New(source), source, l.Nodes}
	ticker := time.NewTicker(floodTick)
	defer ticker.Stop()
	sent := 0
	for end := time.Now().Add(length); time.Now().Before(end) && ctx.Err() == nil; <-ticker.C {
		for range floodBurst {
			from, to := f.name(), l.Nodes[sent%len(l.Nodes)]
			if err := send(from, to, f.packet(from, to)); err != nil {
				return "", err
			}
			sent++
		}
	}
	after, err := rejected(ctx, l)
	if err == nil && after-before < float64(sent)/2 {
		err = fmt.Errorf("of %d bad packets the nodes rejected only %.0f: the rest were taken, or did not arrive", sent, after-before)
	}
	return fmt.Sprintf("%d bad packets sent, %.0f rejected", sent, after-before), err
}

func openFlood(l *lab.Lab) (send func(from, to string, packet []byte) error, done func(), err error) {
	if l.OverNATS() {
		conn, err := nats.Connect(l.NATSURL(l.Servers[0]))
		return func(from, to string, packet []byte) error {
			return conn.Publish(subject.Prefix(lab.Cluster)+"node."+to+"."+from, packet)
		}, conn.Close, err
	}
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.ParseIP(lab.HubAddr)})
	return func(_, to string, packet []byte) error {
		_, err := conn.WriteToUDPAddrPort(packet, netip.MustParseAddrPort(l.UDPAddr(to)))
		return err
	}, func() { _ = conn.Close() }, err
}

func rejected(ctx context.Context, l *lab.Lab) (total float64, err error) {
	for _, node := range l.Nodes {
		scrape, fetchErr := l.Fetch(ctx, node, api.PathMetrics)
		count, parseErr := metric(scrape, "agreed_packets_rejected_total")
		total, err = total+count, errors.Join(err, fetchErr, parseErr)
	}
	return total, err
}

type forger struct {
	*rand.Rand
	source *rand.ChaCha8
	nodes  []string
}

// name is now and then that of a real node, and otherwise new.
func (f forger) name() string {
	if f.IntN(4) == 0 {
		return f.nodes[f.IntN(len(f.nodes))]
	}
	return fmt.Sprint("stranger-", f.Uint32())
}

func (f forger) noise(n int) []byte {
	data := make([]byte, n)
	_, _ = f.source.Read(data) // never fails
	return data
}

// packet is noise, or a packet of any kind that is right but for its secrets, or
// one of those cut short or with a byte changed.
func (f forger) packet(from, to string) []byte {
	p := wire.Packet{Kind: wire.Kind(f.IntN(int(wire.Data) + 1)), Session: f.Uint32(), Number: f.Uint64()}
	p.Body = f.noise([]int{16, 32, 48, f.IntN(900)}[f.IntN(4)])
	if p.Kind == wire.Knock || p.Kind == wire.Hello {
		g := wire.Greeting{
			Cluster: lab.Cluster, From: from, To: to, Protocol: "node gap",
			Round: 200 * time.Millisecond, Incarnation: f.Uint64(), Session: p.Session,
		}
		p.Header = g.Append(nil)
	}
	data := p.Append(nil)
	switch f.IntN(6) {
	case 0:
		return f.noise(f.IntN(1400))
	case 1:
		return data[:f.IntN(len(data))]
	case 2:
		data[f.IntN(len(data))] = byte(f.Uint32())
	}
	return data
}
