package udp_test

import (
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/udp"
)

// BenchmarkFiveNodesOnce times a whole agreement: sockets, handshakes, the run
// and the goodbyes. If any of it waited for a timer, the time would grow with
// the round.
func BenchmarkFiveNodesOnce(b *testing.B) {
	for _, round := range []time.Duration{200 * time.Millisecond, 10 * time.Second} {
		b.Run("round="+round.String(), func(b *testing.B) {
			for b.Loop() {
				agreeOnce(b, 5, round)
			}
		})
	}
}

func agreeOnce(tb testing.TB, n int, round time.Duration) {
	tb.Helper()
	sockets, peers := make([]*udp.Transport, n), make([]transport.Peer, n)
	for i := range n {
		var err error
		if sockets[i], err = udp.Listen("127.0.0.1:0"); err != nil {
			tb.Fatal(err)
		}
		peers[i] = transport.Peer{Name: strconv.Itoa(i), Addr: sockets[i].Addr()}
	}
	var nodes sync.WaitGroup
	for i, socket := range sockets {
		nodes.Go(func() {
			result, err := transport.Run(tb.Context(), socket, transport.Config{
				Name: peers[i].Name, Peers: peers, Round: round, Input: agreement.Value{Rank: int64(i)},
			})
			if err != nil || result.Rank != int64(n-1) || result.Round != 1 || len(result.Failed) > 0 {
				tb.Errorf("node %d: %+v, %v", i, result, err)
			}
		})
	}
	nodes.Wait()
}

func TestFiveNodesAgreeInOneRound(t *testing.T) { agreeOnce(t, 5, 10*time.Second) }
