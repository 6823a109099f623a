package node_test

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/mem"
)

// startPair starts two nodes in memory. A service would start one, on NATS or UDP.
func startPair() (a, b *node.Node, stop func()) {
	network := mem.NewNetwork()
	start := func(name string) *node.Node {
		n, err := node.Start(node.Config{Name: name, Transport: network.Transport(), Peers: []transport.Peer{{Name: "a"}, {Name: "b"}}})
		if err != nil {
			panic(err)
		}
		return n
	}
	a, b = start("a"), start("b")
	return a, b, func() { _ = errors.Join(a.Close(), b.Close()) }
}

func Example() {
	ctx := context.Background()
	a, b, stop := startPair()
	defer stop()

	d, won, err := a.Propose(ctx, "site/mode", []byte("eco"))
	fmt.Println(string(d.Value), won, err)

	d, won, err = b.Propose(ctx, "site/mode", []byte("boost"))
	fmt.Println(string(d.Value), won, err)
	// Output:
	// eco true <nil>
	// eco false <nil>
}

func ExampleNode_Replace() {
	ctx := context.Background()
	n, _, stop := startPair()
	defer stop()

	for { // until no other caller gets in between
		d, _, err := n.Propose(ctx, "visits", []byte("0"))
		if err != nil {
			panic(err)
		}
		visits, _ := strconv.Atoi(string(d.Value))
		d, err = n.Replace(ctx, "visits", []byte(strconv.Itoa(visits+1)), d.Version)
		if !errors.Is(err, node.ErrVersionMismatch) {
			fmt.Println(string(d.Value), err)
			break
		}
	}
	// Output: 1 <nil>
}

func ExampleNode_Watch() {
	ctx := context.Background()
	a, b, stop := startPair()
	defer stop()

	for ev, err := range b.Watch(ctx, "flags/") {
		if err != nil {
			panic(err)
		}
		if ev.Kind == node.Synced {
			_, _ = a.Put(ctx, "flags/dark", []byte("on"))
			continue
		}
		fmt.Println(ev.Kind, ev.Key, string(ev.Value), "by", ev.Proposer)
		break
	}
	// Output: written flags/dark on by a
}
