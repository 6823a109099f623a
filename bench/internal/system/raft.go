package system

import (
	"context"
	"encoding/gob"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
	raftbolt "github.com/hashicorp/raft-boltdb/v2"
	bolt "go.etcd.io/bbolt"
)

// raftCluster is hashicorp/raft over plain TCP, with its default settings,
// replicating a map.
type raftCluster struct {
	nodes  []*raft.Raft
	tables []*table
}

func startRaft(ctx context.Context, c *Cluster) (*raftCluster, error) {
	transports, members, err := raftTransports(c)
	if err != nil {
		return nil, err
	}
	r := &raftCluster{}
	var stores []io.Closer
	running, stop := context.WithCancel(context.Background())
	c.atClose(func() {
		stop()
		r.shutDown(stores)
	})
	for i, tcp := range transports {
		t := stoppableTransport{tcp, running}
		cfg := raft.DefaultConfig()
		cfg.LocalID, cfg.Logger = members.Servers[i].ID, hclog.NewNullLogger()
		logs, stable, err := raftStores(c, i)
		if file, ok := stable.(io.Closer); ok {
			stores = append(stores, file)
		}
		if err != nil {
			return nil, err
		}
		snapshots := raft.NewInmemSnapshotStore()
		if err := raft.BootstrapCluster(cfg, logs, stable, snapshots, t, members); err != nil {
			return nil, err
		}
		state := &table{values: make(map[string][]byte)}
		n, err := raft.NewRaft(cfg, state, logs, stable, snapshots, t)
		if err != nil {
			return nil, err
		}
		r.nodes, r.tables = append(r.nodes, n), append(r.tables, state)
	}
	// A young cluster may lose its first leader.
	return r, Await(ctx, "a leader that commits", func() bool {
		leader, err := r.Leader(ctx)
		return err == nil && r.nodes[leader].Barrier(0).Error() == nil
	})
}

// shutDown stops all nodes at once. One by one, each would wait out its
// timeout on those that have stopped.
func (r *raftCluster) shutDown(stores []io.Closer) {
	var stopping sync.WaitGroup
	for _, n := range r.nodes {
		future := n.Shutdown()
		stopping.Go(func() { _ = future.Error() })
	}
	stopping.Wait()
	for _, store := range stores {
		_ = store.Close()
	}
}

// A stoppableTransport closes its pipelines when running ends. After a failed
// append raft stops reading a pipeline's answers, and may then block in sending
// to it, for good: Shutdown waits for that sender, and does not release it.
type stoppableTransport struct {
	*raft.NetworkTransport
	running context.Context
}

func (t stoppableTransport) AppendEntriesPipeline(id raft.ServerID, target raft.ServerAddress) (raft.AppendPipeline, error) {
	pipeline, err := t.NetworkTransport.AppendEntriesPipeline(id, target)
	if err == nil {
		context.AfterFunc(t.running, func() { _ = pipeline.Close() })
	}
	return pipeline, err
}

// addressBook holds the addresses at which one node reaches the others.
type addressBook map[raft.ServerID]raft.ServerAddress

func (b addressBook) ServerAddr(id raft.ServerID) (raft.ServerAddress, error) { return b[id], nil }

func raftTransports(c *Cluster) (transports []*raft.NetworkTransport, members raft.Configuration, err error) {
	books := make([]addressBook, c.Nodes)
	for i := range books {
		books[i] = addressBook{}
		// The pool and the timeout have no defaults.
		t, err := raft.NewTCPTransportWithConfig("127.0.0.1:0", nil, &raft.NetworkTransportConfig{
			ServerAddressProvider: books[i], MaxPool: 3, Timeout: 10 * time.Second, Logger: hclog.NewNullLogger(),
		})
		if err != nil {
			return nil, members, err
		}
		c.atClose(func() { _ = t.Close() })
		transports = append(transports, t)
		members.Servers = append(members.Servers, raft.Server{ID: raft.ServerID(nodeName(i)), Address: t.LocalAddr()})
	}
	for from, book := range books {
		for to, server := range members.Servers {
			addr, err := c.routeTCP(from, to, string(server.Address))
			if err != nil {
				return nil, members, err
			}
			book[server.ID] = raft.ServerAddress(addr)
		}
	}
	return transports, members, nil
}

func raftStores(c *Cluster, node int) (raft.LogStore, raft.StableStore, error) {
	if c.Disk == "" {
		store := raft.NewInmemStore()
		return store, store, nil
	}
	// NoFreelistSync and the cache are the library's own ways to go faster on bbolt.
	options := *bolt.DefaultOptions
	options.NoFreelistSync = true
	store, err := raftbolt.New(raftbolt.Options{Path: filepath.Join(c.dir, nodeName(node)), BoltOptions: &options})
	if err != nil {
		return nil, nil, err
	}
	cached, err := raft.NewLogCache(512, store)
	return cached, store, err
}

func (r *raftCluster) Leader(ctx context.Context) (leader int, err error) {
	err = Await(ctx, "a leader", func() bool {
		leader = slices.IndexFunc(r.nodes, func(n *raft.Raft) bool { return n.State() == raft.Leader })
		return leader >= 0
	})
	return leader, err
}

// Write needs no context: a leader that cannot commit steps down, which ends the call.
func (r *raftCluster) Write(_ context.Context, node int, key string, value []byte) error {
	command := make([]byte, 0, 1+len(key)+len(value))
	command = append(append(append(command, byte(len(key))), key...), value...)
	return r.nodes[node].Apply(command, 0).Error()
}

func (r *raftCluster) Read(_ context.Context, node int, key string) []byte {
	t := r.tables[node]
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.values[key]
}

// A table is the replicated state. A command is a key's length in one byte,
// the key and the value.
type table struct {
	mu     sync.Mutex
	values map[string][]byte
}

func (t *table) Apply(entry *raft.Log) any {
	t.mu.Lock()
	defer t.mu.Unlock()
	end := 1 + int(entry.Data[0])
	t.values[string(entry.Data[1:end])] = entry.Data[end:]
	return nil
}

func (t *table) Snapshot() (raft.FSMSnapshot, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return snapshot(maps.Clone(t.values)), nil
}

func (t *table) Restore(from io.ReadCloser) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	clear(t.values)
	return gob.NewDecoder(from).Decode(&t.values)
}

type snapshot map[string][]byte

func (s snapshot) Persist(sink raft.SnapshotSink) error {
	if err := gob.NewEncoder(sink).Encode(s); err != nil {
		return err
	}
	return sink.Close()
}

func (snapshot) Release() {}
