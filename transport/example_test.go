package transport_test

import (
	"context"
	"fmt"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/mem"
)

func ExampleRun() {
	network := mem.NewNetwork()
	peers := []transport.Peer{{Name: "a"}, {Name: "b"}, {Name: "c"}}
	decided := make(chan string)

	// Each of these would be a process of its own, on NATS or UDP.
	for name, colour := range map[string]string{"a": "blue", "b": "red", "c": "green"} {
		go func() {
			result, err := transport.Run(context.Background(), network.Transport(), transport.Config{
				Name: name, Peers: peers, Input: agreement.Value{Data: []byte(colour)},
			})
			if err != nil {
				panic(err)
			}
			decided <- string(result.Data) + " from " + result.Name
		}()
	}
	for range peers {
		fmt.Println(<-decided)
	}
	// Output:
	// red from b
	// red from b
	// red from b
}
