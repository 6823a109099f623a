package node

import (
	"fmt"

	"github.com/agreed/agreed/internal/protocol/replica"
	"github.com/agreed/agreed/internal/protocol/state"
)

// A Record is a piece of a node's state. Its form is the node's own business,
// and carries a version: a store only keeps the bytes.
type Record struct {
	// Key is 1 to 1,025 bytes, of any values.
	Key string
	// Data is nil, in Save, to delete the record.
	Data []byte
}

// A Store keeps a node's state across restarts. Package node/boltstore has one.
// The node never calls two of its methods at once.
type Store interface {
	// Load calls each for every record, in any order, and stops at its first
	// error. Data need be valid only during that call. Load is called once,
	// before Save. It must fail if the records are another node's or cluster's.
	Load(cluster, name string, each func(Record) error) error

	// Save stores all of the records or none, and returns once they would
	// survive a loss of power. While it is slow, only this node's callers wait.
	// An error stops the node.
	Save(records []Record) error

	// Close releases the store. It may be called without Load.
	Close() error
}

func (n *Node) load() (replica.Stored, error) {
	loader := state.NewLoader()
	if n.store != nil {
		if err := n.store.Load(n.cluster, n.name, func(r Record) error { return loader.Add(state.Record(r)) }); err != nil {
			return replica.Stored{}, fmt.Errorf("loading the store: %w", err)
		}
	}
	stored, err := replica.Load(loader)
	if err != nil {
		return replica.Stored{}, fmt.Errorf("loading the store: %w", err)
	}
	return stored, nil
}

func (n *Node) saveUntilStopped() error {
	for {
		select {
		case <-n.stopping:
			return nil
		case <-n.dirty:
		}
		n.driver.Lock()
		dirty := n.replica.Dirty()
		n.driver.Unlock()
		if !dirty {
			continue
		}
		if err := n.save(); err != nil {
			n.halt(err)
			return err
		}
	}
}

// save stores all that has changed, with one sync.
func (n *Node) save() error {
	n.driver.Lock()
	batch := n.replica.Batch()
	n.driver.Unlock()

	encoded := batch.Records()
	records := make([]Record, len(encoded))
	for i, r := range encoded {
		records[i] = Record(r)
	}
	if err := n.store.Save(records); err != nil {
		return fmt.Errorf("storing the state: %w", err)
	}

	n.driver.Lock()
	n.replica.Saved()
	n.driver.Unlock()
	return nil
}
