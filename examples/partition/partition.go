// Package partition shows how to test code that makes one agreement, on a
// network in memory that the test breaks. The test is the example:
//
//	go test -v ./examples/partition
package partition

import (
	"context"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/transport"
)

// Fullest returns the name of the pump with the most fuel, among those that
// this pump can reach. It takes a transport, so a test can choose the network.
func Fullest(ctx context.Context, t transport.Transport, name string, fuel int64, pumps []transport.Peer) (string, error) {
	result, err := transport.Run(ctx, t, transport.Config{Name: name, Peers: pumps, Input: agreement.Value{Rank: fuel}})
	return result.Name, err
}
