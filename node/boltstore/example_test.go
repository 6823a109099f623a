package boltstore_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/node/boltstore"
	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/mem"
)

// A decision outlasts the node that made it.
func Example() {
	dir, err := os.MkdirTemp("", "agreed")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	propose := func(value string) error {
		store, err := boltstore.Open(filepath.Join(dir, "agreed.db"))
		if err != nil {
			return err
		}
		n, err := node.Start(node.Config{
			Name: "a", Store: store, Transport: mem.NewNetwork().Transport(),
			Peers: []transport.Peer{{Name: "a"}}, // a cluster of one
		})
		if err != nil {
			return err
		}
		defer n.Close() // and with it the store
		d, won, err := n.Propose(context.Background(), "site/mode", []byte(value))
		fmt.Printf("proposed %s, decided %s, won %v\n", value, d.Value, won)
		return err
	}
	for _, value := range []string{"eco", "full"} {
		if err := propose(value); err != nil {
			fmt.Println(err)
		}
	}
	// Output:
	// proposed eco, decided eco, won true
	// proposed full, decided eco, won false
}
