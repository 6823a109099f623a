package mem_test

import (
	"context"
	"fmt"
	"log"
	"sync"
	"time"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/mem"
)

// With the link between a and c cut, c's value reaches a by way of b.
func Example() {
	network := mem.NewNetwork()
	network.Cut("a", "c")

	peers := []transport.Peer{{Name: "a"}, {Name: "b"}, {Name: "c"}}
	var nodes sync.WaitGroup
	for _, peer := range peers {
		nodes.Go(func() {
			result, err := transport.Run(context.Background(), network.Transport(), transport.Config{
				Name: peer.Name, Peers: peers, Wait: time.Second,
				Input: agreement.Value{Data: []byte("the value of " + peer.Name)},
			})
			if err != nil {
				log.Fatal(err)
			}
			fmt.Printf("%s decided %s\n", peer.Name, result.Data)
		})
	}
	nodes.Wait()
	// Unordered output:
	// a decided the value of c
	// b decided the value of c
	// c decided the value of c
}
