package transporttest_test

import (
	"fmt"
	"testing"

	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/mem"
	"github.com/agreed/agreed/transport/transporttest"
)

// A Config tells the suite how to make transports on one network. In a test,
// pass it to Run: transporttest.Run(t, cfg).
func ExampleConfig() {
	network := mem.NewNetwork()
	cfg := transporttest.Config{
		Broadcasts: true,
		New: func(_ *testing.T, name string) (transport.Transport, string) {
			return network.Transport(), name
		},
	}

	tr, addr := cfg.New(nil, "a")
	fmt.Println(addr, tr.MaxPacket())
	// Output: a 1200
}
