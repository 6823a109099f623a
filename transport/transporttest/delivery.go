package transporttest

import (
	"strconv"
	"strings"

	"github.com/agreed/agreed/internal/base/limits"
	"github.com/agreed/agreed/transport"
)

func packetsArriveWhole(s *suite) {
	a, b := s.start("a"), s.start("b")
	s.deliver(a, b.addr, b, "connected")
	most := a.MaxPacket()
	if most < transport.MinPacket {
		s.Fatalf("MaxPacket is %d; it must be %d or more", most, transport.MinPacket)
	}
	for _, size := range []int{1, 2, 256, transport.MinPacket, most - 1, most} {
		data := make([]byte, size)
		for i := range data {
			data[i] = byte(i + size)
		}
		s.deliver(a, b.addr, b, string(data))
	}
}

func sourceTakesReplies(s *suite) { s.converse(s.start("a"), s.start("b")) }

func (s *suite) converse(a, b *station) {
	s.Helper()
	question := "from " + a.name + " to " + b.name
	s.deliver(a, b.addr, b, question)
	source, _ := b.source(question)
	if source == transport.Everyone {
		s.Fatal("a packet came with no source address")
	}
	s.deliver(b, source, a, "reply to "+question)
}

func anyNameWorks(s *suite) {
	s.cluster += ".*.>"
	names := []string{
		"web-1", "web-1.example.com", "web-1%2Eexample%2Ecom", "WEB-1", "Zürich 2", "a*", "*", ">", "#", "+/",
		"two\r\nlines\x00", strings.Repeat("é", limits.Name/2),
	}
	hub := s.start("hub")
	var stations []*station
	for _, name := range names {
		stations = append(stations, s.start(name))
	}
	for _, st := range stations {
		s.converse(st, hub)
		s.converse(hub, st)
	}
}

func everyone(s *suite) {
	a, b, c := s.start("a"), s.start("b"), s.start("c")
	s.deliver(a, b.addr, b, "connected")
	if !s.cfg.Broadcasts {
		if err := a.Send([]transport.Packet{{Addr: transport.Everyone, Data: []byte("all")}}); err != nil {
			s.Fatalf("a packet for Everyone must be dropped silently: %v", err)
		}
		return
	}
	s.deliver(a, transport.Everyone, b, "all")
	s.deliver(a, transport.Everyone, c, "all")
	source, _ := c.source("all")
	if source == transport.Everyone {
		s.Fatal("a broadcast came with no source address")
	}
	s.deliver(c, source, a, "reply")
}

func badPacketsSpareTheRest(s *suite) {
	a, b, gone := s.start("a"), s.start("b"), s.start("gone")
	s.close(gone)
	s.until("a bad packet keeps the next one from being sent", func() bool {
		_ = a.Send([]transport.Packet{
			{Addr: "no such address", Data: []byte("lost")},
			{Addr: strings.Repeat("?", 8<<10), Data: []byte("lost")},
			{Addr: gone.addr, Data: []byte("lost")},
			{Addr: b.addr, Data: make([]byte, a.MaxPacket()+1)},
			{Addr: b.addr, Data: []byte("good")},
		})
		return b.has("good")
	})
}

func sendKeepsNoBytes(s *suite) {
	const sent, reused = "as sent", "changed"
	a, b := s.start("a"), s.start("b")
	s.deliver(a, b.addr, b, "connected")
	data := make([]byte, len(sent))
	for range 100 {
		copy(data, sent)
		_ = a.Send([]transport.Packet{{Addr: b.addr, Data: data}})
		copy(data, reused)
	}
	s.deliver(a, b.addr, b, "end")
	if b.has(reused) {
		s.Fatal("a packet changed when its bytes were used again after Send")
	}
}

func closeDelivers(s *suite) {
	b := s.start("b")
	tries := 0
	s.until("a packet that is sent just before Close never arrives", func() bool {
		tries++
		a := s.start("a" + strconv.Itoa(tries))
		s.deliver(a, b.addr, b, a.name)
		a.send(b.addr, "goodbye")
		s.close(a)
		return b.has("goodbye")
	})
}
