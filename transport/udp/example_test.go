package udp_test

import (
	"context"
	"fmt"
	"log"
	"sync"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/udp"
)

func Example() {
	a, err := udp.Listen("127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	b, err := udp.Listen("127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	peers := []transport.Peer{{Name: "a", Addr: a.Addr()}, {Name: "b", Addr: b.Addr()}}

	agree := func(socket *udp.Transport, name, value string) {
		result, err := transport.Run(context.Background(), socket, transport.Config{
			Name: name, Peers: peers, Input: agreement.Value{Data: []byte(value)},
		})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s decided %s\n", name, result.Data)
	}
	var nodes sync.WaitGroup
	nodes.Go(func() { agree(a, "a", "red") })
	nodes.Go(func() { agree(b, "b", "blue") })
	nodes.Wait()
	// Unordered output:
	// a decided red
	// b decided red
}
