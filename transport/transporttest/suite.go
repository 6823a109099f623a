package transporttest

import (
	"sync"
	"testing"
	"time"

	"github.com/agreed/agreed/transport"
)

const (
	resendAfter = 5 * time.Millisecond
	// grace is how long the suite watches for something that must not happen.
	grace = 50 * time.Millisecond
)

// A suite is one subtest. Each has a cluster of its own.
type suite struct {
	*testing.T
	cfg     Config
	cluster string
}

// A station is a transport, and a record of what it has received.
type station struct {
	transport.Transport
	name, addr string

	mu      sync.Mutex
	sources map[string]string // by the packet's bytes
}

func (s *suite) newStation(name string) *station {
	s.Helper()
	st := &station{name: name, sources: map[string]string{}}
	st.Transport, st.addr = s.cfg.New(s.T, name)
	s.Cleanup(func() { s.close(st) })
	return st
}

// open opens st, and calls then with the packets that it has recorded.
func (s *suite) open(st *station, then func([]transport.Packet)) *station {
	s.Helper()
	err := st.Open(s.cluster, st.name, func(packets []transport.Packet) {
		if len(packets) == 0 {
			s.Error("receive was called with no packets")
		}
		st.mu.Lock()
		for _, p := range packets {
			st.sources[string(p.Data)] = p.Addr
		}
		st.mu.Unlock()
		then(packets)
	})
	if err != nil {
		s.Fatalf("Open(%q, %q): %v", s.cluster, st.name, err)
	}
	return st
}

func (s *suite) start(name string) *station {
	s.Helper()
	return s.open(s.newStation(name), func([]transport.Packet) {})
}

func (s *suite) close(st *station) {
	s.Helper()
	s.promptly("Close", func() {
		if err := st.Close(); err != nil {
			s.Errorf("Close: %v", err)
		}
	})
}

// send ignores errors, which are only advice.
func (st *station) send(addr, data string) {
	_ = st.Send([]transport.Packet{{Addr: addr, Data: []byte(data)}})
}

func (st *station) source(data string) (addr string, received bool) {
	st.mu.Lock()
	defer st.mu.Unlock()
	addr, received = st.sources[data]
	return addr, received
}

func (st *station) has(data string) bool {
	_, received := st.source(data)
	return received
}

// until tries again and again, and fails the test if it never succeeds.
func (s *suite) until(failure string, try func() bool) {
	s.Helper()
	for deadline := time.Now().Add(s.cfg.Patience); !try(); time.Sleep(resendAfter) {
		if time.Now().After(deadline) {
			s.Fatal(failure)
		}
	}
}

// deliver sends data to addr until the receiver has it.
func (s *suite) deliver(from *station, addr string, to *station, data string) {
	s.Helper()
	s.until("packets from "+from.name+" do not reach "+to.name+" unchanged", func() bool {
		from.send(addr, data)
		return to.has(data)
	})
}

func (s *suite) promptly(what string, call func()) {
	s.Helper()
	done := make(chan struct{})
	go func() {
		defer close(done)
		call()
	}()
	select {
	case <-done:
	case <-time.After(s.cfg.Patience):
		s.Fatalf("%s does not return", what)
	}
}

// startStuck starts a station whose receive does not return until release is called.
func (s *suite) startStuck(name string) (st *station, release func()) {
	s.Helper()
	released := make(chan struct{})
	st, release = s.newStation(name), sync.OnceFunc(func() { close(released) })
	s.Cleanup(release)
	return s.open(st, func([]transport.Packet) { <-released }), release
}
