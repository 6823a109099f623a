package system

import (
	"context"
	"errors"
	"net/url"
	"path/filepath"
	"slices"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/agreed/agreed/bench/internal/relay"
	"github.com/agreed/agreed/internal/nats/natsserver"
)

const (
	maxReplicas = 5
	bucket      = "bench"
)

// jetStreamCluster is a key-value bucket with a replica on every server, and
// a client of each server.
type jetStreamCluster struct {
	servers []*natsserver.Server
	buckets []jetstream.KeyValue
}

func startJetStream(ctx context.Context, c *Cluster) (*jetStreamCluster, error) {
	j := &jetStreamCluster{}
	if err := j.startServers(c); err != nil {
		return nil, err
	}
	if err := Await(ctx, "the servers to know each other", func() bool {
		return slices.ContainsFunc(j.servers, func(s *natsserver.Server) bool { return len(s.JetStreamClusterPeers()) == c.Nodes })
	}); err != nil {
		return nil, err
	}
	cfg := jetstream.KeyValueConfig{Bucket: bucket, Replicas: c.Nodes, Storage: jetstream.MemoryStorage}
	if c.Disk != "" {
		cfg.Storage = jetstream.FileStorage
	}
	for _, s := range j.servers {
		conn, err := nats.Connect(s.ClientURL(), nats.NoReconnect())
		if err != nil {
			return nil, err
		}
		c.atClose(conn.Close)
		kv, err := openBucket(ctx, conn, cfg)
		if err != nil {
			return nil, err
		}
		j.buckets = append(j.buckets, kv)
	}
	return j, nil
}

// openBucket makes the bucket if it is not there. It tries again, since a
// young cluster drops some requests.
func openBucket(ctx context.Context, conn *nats.Conn, cfg jetstream.KeyValueConfig) (kv jetstream.KeyValue, err error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	gaveUp := Await(ctx, "the bucket", func() bool {
		attempt, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		if kv, err = js.KeyValue(attempt, bucket); errors.Is(err, jetstream.ErrBucketNotFound) {
			kv, err = js.CreateKeyValue(attempt, cfg)
		}
		return err == nil
	})
	return kv, errors.Join(gaveUp, err)
}

// startServers gives each server a route to every earlier one.
func (j *jetStreamCluster) startServers(c *Cluster) error {
	// Nowhere closes every connection. The first server has a route to it,
	// since a server with none will not start. Behind relays all advertise it,
	// so that none learns of a way around them.
	closed := relay.New(0)
	c.atClose(closed.Close)
	nowhere, err := closed.TCP(0, 0, "")
	if err != nil {
		return err
	}
	for i := range c.Nodes {
		options := &server.Options{
			ServerName: nodeName(i), Cluster: server.ClusterOpts{Name: "bench", Port: server.RANDOM_PORT},
			JetStream: true, StoreDir: filepath.Join(c.dir, nodeName(i)), SyncAlways: c.Disk != "",
		}
		if c.Network != nil {
			options.Cluster.Advertise = nowhere
		}
		for earlier, s := range j.servers {
			addr, err := c.routeTCP(i, earlier, s.ClusterAddr().String())
			if err != nil {
				return err
			}
			options.Routes = append(options.Routes, &url.URL{Scheme: "nats", Host: addr})
		}
		if i == 0 {
			options.Routes = []*url.URL{{Scheme: "nats", Host: nowhere}}
		}
		s, err := natsserver.Start(options)
		if err != nil {
			return err
		}
		c.atClose(s.Close)
		j.servers = append(j.servers, s)
	}
	return nil
}

func (j *jetStreamCluster) Leader(ctx context.Context) (leader int, err error) {
	err = Await(ctx, "a leader", func() bool {
		leader = slices.IndexFunc(j.servers, func(s *natsserver.Server) bool {
			return s.JetStreamIsStreamLeader(server.DEFAULT_GLOBAL_ACCOUNT, "KV_"+bucket)
		})
		return leader >= 0
	})
	return leader, err
}

func (j *jetStreamCluster) Write(ctx context.Context, node int, key string, value []byte) error {
	_, err := j.buckets[node].Put(ctx, key, value)
	return err
}

func (j *jetStreamCluster) Read(ctx context.Context, node int, key string) []byte {
	entry, err := j.buckets[node].Get(ctx, key)
	if err != nil {
		return nil
	}
	return entry.Value()
}
