package transporttest_test

import (
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/mem"
	"github.com/agreed/agreed/transport/transporttest"
)

func TestLossAndDelayAreWithinTheContract(t *testing.T) {
	network := mem.NewNetwork()
	network.SetLoss(0.3)
	network.SetDelay(time.Millisecond)
	transporttest.Run(t, transporttest.Config{
		Broadcasts: true,
		New:        func(_ *testing.T, name string) (transport.Transport, string) { return network.Transport(), name },
	})
}

// flawed is a sound transport, but for the one point that it is told to break.
type flawed struct {
	transport.Transport
	point  string
	held   []transport.Packet
	closes int
}

func (f *flawed) Open(cluster, name string, receive func([]transport.Packet)) error {
	if f.point == "AnyNameWorks" {
		name, _, _ = strings.Cut(name, ".")
	}
	return f.Transport.Open(cluster, name, func(packets []transport.Packet) {
		switch f.point {
		case "SourceAddressTakesReplies":
			for i := range packets {
				packets[i].Addr = "nobody"
			}
		case "CallsOfReceiveNeverOverlap", "CloseEndsReceive":
			for _, p := range packets {
				go receive([]transport.Packet{p})
			}
			return
		}
		receive(packets)
	})
}

func (f *flawed) Send(packets []transport.Packet) error {
	switch first := packets[0]; {
	case f.point == "PacketsOfEverySizeArriveWhole" && len(first.Data) == f.MaxPacket(),
		f.point == "Everyone" && first.Addr == transport.Everyone:
		return nil
	case f.point == "BadPacketsSpareTheRest":
		packets = packets[:1]
	case f.point == "SendKeepsNoBytes", f.point == "CloseDeliversWhatWasSent":
		packets, f.held = f.held, slices.Clone(packets)
	case f.point == "SendNeverWaitsForReceive":
		time.Sleep(10 * time.Millisecond)
	}
	return f.Transport.Send(packets)
}

func (f *flawed) Close() error {
	if f.closes++; f.point == "CloseIsSafeBeforeOpenAndTwice" && f.closes > 1 {
		return errors.New("closed already")
	}
	return f.Transport.Close()
}

// The suite fails the test that it is given, so each flaw is tried in a child process.
func TestEachFlawIsCaught(t *testing.T) {
	if point := os.Getenv("TRANSPORTTEST_FLAW"); point != "" {
		network := mem.NewNetwork()
		transporttest.Run(t, transporttest.Config{
			Broadcasts: true,
			Patience:   500 * time.Millisecond,
			New: func(_ *testing.T, name string) (transport.Transport, string) {
				return &flawed{Transport: network.Transport(), point: point}, name
			},
		})
		return
	}
	for _, point := range []string{
		"PacketsOfEverySizeArriveWhole", "SourceAddressTakesReplies", "AnyNameWorks", "Everyone",
		"BadPacketsSpareTheRest", "SendKeepsNoBytes", "SendNeverWaitsForReceive", "CallsOfReceiveNeverOverlap",
		"CloseIsSafeBeforeOpenAndTwice", "CloseEndsReceive", "CloseDeliversWhatWasSent",
	} {
		t.Run(point, func(t *testing.T) {
			t.Parallel()
			child := exec.Command(os.Args[0], "-test.run=^TestEachFlawIsCaught$/^"+point+"$")
			child.Env = append(os.Environ(), "TRANSPORTTEST_FLAW="+point)
			out, _ := child.CombinedOutput()
			if !strings.Contains(string(out), "--- FAIL: TestEachFlawIsCaught/"+point) {
				t.Errorf("the suite passed a flawed transport:\n%s", out)
			}
		})
	}
}
