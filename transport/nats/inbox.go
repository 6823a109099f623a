package nats

import (
	"strings"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/agreed/agreed/internal/base/limits"
	"github.com/agreed/agreed/internal/nats/subject"
	"github.com/agreed/agreed/transport"
)

// maxBatch is the most packets in one call of receive.
const maxBatch = 64

// An inbox hands the messages of a node's subscriptions to receive.
type inbox struct {
	mu      sync.Mutex
	receive func([]transport.Packet)
	closed  bool
	batch   []transport.Packet
	names   map[string]string // by token
}

func (in *inbox) handle(msg *nats.Msg) {
	// The count includes msg. If more wait, this is about to be called again.
	waiting, _, _ := msg.Sub.Pending()
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.closed {
		return
	}
	if from := in.sender(msg.Subject); from != "" && len(msg.Data) <= maxPacket {
		in.batch = append(in.batch, transport.Packet{Addr: from, Data: msg.Data})
	}
	if len(in.batch) >= maxBatch || len(in.batch) > 0 && waiting <= 1 {
		in.receive(in.batch)
		clear(in.batch)
		in.batch = in.batch[:0]
	}
}

// sender returns the name in the subject's last token, or "" if it holds none.
func (in *inbox) sender(subj string) string {
	token := subj[strings.LastIndexByte(subj, '.')+1:]
	if name, ok := in.names[token]; ok {
		return name
	}
	name, ok := subject.Name(token)
	if !ok || len(name) > limits.Name {
		return ""
	}
	if in.names == nil || len(in.names) >= limits.Nodes {
		in.names = map[string]string{}
	}
	in.names[token] = name
	return name
}

func (in *inbox) shut() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.closed = true
}
