package udp_test

import (
	"bytes"
	"math/rand/v2"
	"net"
	"testing"
	"time"

	"github.com/agreed/agreed/internal/testkit/nodetest"
	"github.com/agreed/agreed/transport"
)

// Linux sends like packets for one peer as a train. A transport and a plain
// socket must both see the very packets that were sent.
func TestPacketsThatLeaveTogetherArriveAsTheyWere(t *testing.T) {
	const seed = 1
	random := rand.New(rand.NewPCG(seed, 0))
	from, to := listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")
	open(t, from)
	arrived := open(t, to)
	plain, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer plain.Close()
	_ = plain.SetReadDeadline(time.Now().Add(nodetest.Patience))

	for burst := range 20 {
		var packets []transport.Packet
		for i := range 36 {
			size := 1200
			if burst > 0 {
				size = []int{1100, 1100, 1100, 1100, 1101, 700, 3}[random.IntN(7)]
			}
			data := bytes.Repeat([]byte{byte(i)}, size)
			packets = append(packets, transport.Packet{Addr: to.Addr(), Data: data}, transport.Packet{Addr: plain.LocalAddr().String(), Data: data})
		}
		if err := from.Send(packets); err != nil {
			t.Fatal(err)
		}
		buffer := make([]byte, 1<<16)
		for i := 0; i < len(packets); i += 2 {
			n, _, err := plain.ReadFrom(buffer)
			if got := <-arrived; err != nil || !bytes.Equal(buffer[:n], packets[i].Data) || !bytes.Equal(got.Data, packets[i].Data) {
				t.Fatalf("seed %d, burst %d: %d bytes came as %d and %d (error %v)", seed, burst, len(packets[i].Data), len(got.Data), n, err)
			}
		}
	}
}
