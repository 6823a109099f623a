package transporttest

import (
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/agreed/agreed/transport"
)

// sendNeverWaits also catches a Send that calls receive.
func sendNeverWaits(s *suite) {
	const flood = 2000
	a := s.start("a")
	b, _ := s.startStuck("b")
	s.promptly("Send to a node that does not read", func() {
		for deadline := time.Now().Add(s.cfg.Patience); !b.has("stop") && time.Now().Before(deadline); {
			a.send(b.addr, "stop")
			time.Sleep(resendAfter)
		}
		data := string(make([]byte, transport.MinPacket))
		for range flood {
			a.send(b.addr, data)
		}
	})
	s.promptly("Send while receive runs", func() { b.send(b.addr, "to itself") })
}

func receiveMaySend(s *suite) {
	a, echo := s.start("a"), s.newStation("echo")
	s.open(echo, func(packets []transport.Packet) {
		if most := echo.MaxPacket(); most < transport.MinPacket {
			s.Errorf("MaxPacket is %d; it must be %d or more", most, transport.MinPacket)
		}
		_ = echo.Send(packets)
	})
	s.deliver(a, echo.addr, a, "there and back")
}

func receivesNeverOverlap(s *suite) {
	const senders, each = 4, 25
	var running, overlaps atomic.Int32
	b := s.open(s.newStation("b"), func([]transport.Packet) {
		if running.Add(1) > 1 {
			overlaps.Add(1)
		}
		time.Sleep(time.Millisecond)
		running.Add(-1)
	})
	var stations []*station
	for i := range senders {
		stations = append(stations, s.start("a"+strconv.Itoa(i)))
		s.deliver(stations[i], b.addr, b, stations[i].name)
	}
	var sending sync.WaitGroup
	for _, a := range stations {
		sending.Go(func() {
			for range each {
				a.send(b.addr, "direct")
				a.send(transport.Everyone, "all")
			}
		})
	}
	sending.Wait()
	s.deliver(stations[0], b.addr, b, "end")
	if overlaps.Load() > 0 {
		s.Fatal("calls of receive overlap")
	}
}

func closeIsSafe(s *suite) {
	for _, st := range []*station{s.newStation("never opened"), s.start("opened")} {
		s.close(st)
		s.close(st)
	}
}

func closeEndsReceive(s *suite) {
	a := s.start("a")
	b, release := s.startStuck("b")
	s.deliver(a, b.addr, b, "stop")

	closed := make(chan struct{})
	go func() {
		defer close(closed)
		_ = b.Close() // another subtest looks at the error
	}()
	select {
	case <-closed:
		s.Fatal("Close returned while receive was running")
	case <-time.After(grace):
	}
	release()
	s.promptly("Close", func() { <-closed })

	for deadline := time.Now().Add(grace); time.Now().Before(deadline); time.Sleep(resendAfter) {
		a.send(b.addr, "late")
	}
	if b.has("late") {
		s.Fatal("receive was called after Close")
	}
}
