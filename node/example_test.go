package node_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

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

// startContested returns a node whose key "guests" was written on both sides of a
// split that has since healed.
func startContested(ctx context.Context) (n *node.Node, stop func()) {
	network := mem.NewNetwork()
	network.Partition([]string{"a"}, []string{"b"})
	write := func(name, guest string, rank int) *node.Node {
		n, err := node.Start(node.Config{Name: name, Transport: network.Transport(), Rank: rank})
		if err == nil {
			_, err = n.Put(ctx, "guests", []byte(guest))
		}
		if err != nil {
			panic(err)
		}
		return n
	}
	a, b := write("a", "Ada", 1), write("b", "Bo", 0)
	network.Heal()
	for ev, err := range a.Watch(ctx, "guests") {
		if err != nil {
			panic(err)
		}
		if len(ev.Rivals) > 0 {
			break
		}
	}
	return a, func() { _ = errors.Join(a.Close(), b.Close()) }
}

func ExampleNode_Conflicts() {
	ctx := context.Background()
	n, stop := startContested(ctx)
	defer stop()

	conflicts, err := n.Conflicts(ctx, "")
	if err != nil {
		panic(err)
	}
	for _, d := range conflicts {
		fmt.Printf("%s is %s, by %s\n", d.Key, d.Value, d.Proposer)
		for _, rival := range d.Rivals {
			fmt.Printf("its rival is %s, by %s\n", rival.Value, rival.Proposer)
		}
	}
	// Output:
	// guests is Ada, by a
	// its rival is Bo, by b
}

func ExampleNode_Update() {
	ctx := context.Background()
	n, stop := startContested(ctx)
	defer stop()

	// Add a guest, and keep those of both sides.
	d, err := n.Update(ctx, "guests", func(old node.Decision, _ bool) ([]byte, error) {
		guests := append(strings.Fields(string(old.Value)), "Cy")
		for _, rival := range old.Rivals {
			guests = append(guests, strings.Fields(string(rival.Value))...)
		}
		slices.Sort(guests)
		return []byte(strings.Join(slices.Compact(guests), " ")), nil
	})
	fmt.Println(string(d.Value), len(d.Rivals), err)
	// Output: Ada Bo Cy 0 <nil>
}
