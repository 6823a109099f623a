package link_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/agreed/agreed/internal/protocol/link"
	"github.com/agreed/agreed/internal/testkit/simnet"
)

func TestMessagesArriveWholeAndInOrderOnPoorPaths(t *testing.T) {
	const ms = time.Millisecond
	for name, path := range map[string]simnet.Path{
		"a fifth lost":            {Delay: ms, Loss: 0.2},
		"repeats and reordering":  {Delay: ms, Jitter: 20 * ms, Repeats: 0.3},
		"all of those":            {Delay: 5 * ms, Jitter: 10 * ms, Repeats: 0.1, Loss: 0.2},
		"a round trip of 600 ms":  {Delay: 300 * ms},
		"1 Mbit/s":                {Delay: 5 * ms, BitsPerSecond: 1e6},
		"nothing over 1280 bytes": {Delay: ms, MTU: 1280 - 48}, // less the IPv6 and UDP headers
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(4) {
				w := simnet.New(seed)
				w.Default = path
				a, b := pair(t, w)
				sent := [][]byte{randomBytes(w, 512<<10)}
				for range 50 {
					sent = append(sent, randomBytes(w, 1+w.Rand.IntN(3000)))
				}
				for _, m := range sent {
					a.send("b", m)
					b.send("a", m)
				}
				w.Until(30*time.Second, func() bool { return len(a.received)+len(b.received) == 2*len(sent) })
				w.Run(30 * time.Second)
				if !slices.EqualFunc(a.received, sent, bytes.Equal) || !slices.EqualFunc(b.received, sent, bytes.Equal) || len(a.downs) > 0 {
					t.Errorf("seed %d: %d and %d of %d arrived, or not as sent; downs %q", seed, len(a.received), len(b.received), len(sent), a.downs)
				}
			}
		})
	}
}

func TestSmallMessagesShareAPacketAndNoneIsInTheClear(t *testing.T) {
	w := simnet.New(1)
	a, b := pair(t, w)
	packets := 0
	w.Tap = func(_ string, p link.Packet) {
		if packets++; bytes.Contains(p.Data, []byte("secret")) {
			t.Error("a message is in the clear")
		}
	}
	a.Do(func() {
		for range 10 {
			a.queue("b", []byte("secret"))
		}
	})
	if w.Run(time.Millisecond); packets != 1 || len(b.received) != 10 {
		t.Errorf("%d packets carried %d messages", packets, len(b.received))
	}
}

func TestNothingFromAnEarlierLifeIsDelivered(t *testing.T) {
	w := simnet.New(1)
	a, b := pair(t, w)
	w.Path("a", "b").Delay = 3 * time.Second
	a.send("b", []byte("old"))
	w.Run(time.Second)
	w.Path("a", "b").Delay = time.Millisecond
	awaitLink(t, w, time.Second, a, b)
	a.send("b", []byte("new"))
	w.Run(5 * time.Second)
	if len(b.received) != 1 || string(b.received[0]) != "new" || len(b.downs) != 1 {
		t.Errorf("received %q, after downs %q", b.received, b.downs)
	}
}

func TestALinkThatPassesOnlySmallPacketsGoesDown(t *testing.T) {
	w := simnet.New(1)
	w.Default.MTU = 500
	a, _ := pair(t, w)
	a.send("b", make([]byte, 2000))
	if w.Run(time.Minute); len(a.downs) != 1 || a.downs[0] != "small packets pass, but large ones do not" {
		t.Errorf("downs are %q", a.downs)
	}
}
