// Package natsserver runs a real NATS server inside this process, on loopback.
package natsserver

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const (
	loopback     = "127.0.0.1"
	startTimeout = 30 * time.Second
)

// A Server is a running NATS server.
type Server struct{ *server.Server }

// Start starts a server and waits until it takes connections. With nil options
// it is a stock server; a Port of zero picks a free one. Whatever hosts the
// options name, it listens on loopback alone.
func Start(options *server.Options) (*Server, error) {
	inner, err := server.NewServer(onLoopback(options))
	if err != nil {
		return nil, fmt.Errorf("start a NATS server: %w", err)
	}
	log := &fatalLog{}
	inner.SetLogger(log, false, false)
	inner.Start()
	s := &Server{inner}
	if err := s.awaitReady(log); err != nil {
		s.Close()
		return nil, fmt.Errorf("start a NATS server: %w", err)
	}
	return s, nil
}

func onLoopback(options *server.Options) *server.Options {
	opts := &server.Options{}
	if options != nil {
		opts = options.Clone()
	}
	opts.Host, opts.HTTPHost = loopback, loopback
	opts.Cluster.Host, opts.Gateway.Host, opts.LeafNode.Host = loopback, loopback, loopback
	opts.Websocket.Host, opts.MQTT.Host = loopback, loopback
	opts.NoSigs = true
	if opts.Port == 0 {
		opts.Port = server.RANDOM_PORT
	}
	return opts
}

func (s *Server) awaitReady(log *fatalLog) error {
	for deadline := time.Now().Add(startTimeout); time.Now().Before(deadline); {
		if s.ReadyForConnections(50 * time.Millisecond) {
			return nil
		}
		if err := log.first(); err != nil {
			return err
		}
	}
	return errors.New("it did not become ready")
}

// Reconfigure gives the running server new options, as a reload of its file does.
func (s *Server) Reconfigure(options *server.Options) error {
	return s.ReloadOptions(onLoopback(options))
}

// Close stops the server and waits for it. It is safe to call twice.
func (s *Server) Close() {
	s.Shutdown()
	s.WaitForShutdown()
}

// fatalLog keeps the first fatal error, which the server reports nowhere else.
type fatalLog struct {
	mu  sync.Mutex
	err error
}

func (l *fatalLog) first() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.err
}

func (l *fatalLog) Fatalf(format string, args ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.err == nil {
		l.err = fmt.Errorf(format, args...)
	}
}

func (*fatalLog) Noticef(string, ...any) {}
func (*fatalLog) Warnf(string, ...any)   {}
func (*fatalLog) Errorf(string, ...any)  {}
func (*fatalLog) Debugf(string, ...any)  {}
func (*fatalLog) Tracef(string, ...any)  {}
