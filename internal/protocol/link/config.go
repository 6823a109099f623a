package link

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/agreed/agreed/internal/base/limits"
	"github.com/agreed/agreed/internal/protocol/wire"
)

const (
	defaultCluster = "default"
	defaultRound   = 200 * time.Millisecond
	minRound       = time.Millisecond
)

// A Key is a pre-shared secret.
type Key [32]byte

// A Peer is the far end of a configured link.
type Peer struct{ Name, Addr string }

// Config describes one end of a set of links.
type Config struct {
	Name     string
	Cluster  string
	Protocol string // what runs over the links; both ends must say the same
	Round    time.Duration
	Keys     []Key // the first is for sending; none means the public key

	// Peers are exactly the links to keep. With none, and Discover set, the
	// endpoint links to whoever it finds by broadcast or through Join.
	Peers    []Peer
	Join     []string
	Discover bool

	Rand io.Reader // never fails; crypto/rand by default
}

// Check fills in defaults, and says what is wrong with the rest.
func (c *Config) Check() error {
	c.Cluster = cmp.Or(c.Cluster, defaultCluster)
	c.Round = cmp.Or(c.Round, defaultRound)
	if c.Rand == nil {
		c.Rand = rand.Reader
	}
	if err := limits.CheckName(c.Name); err != nil {
		return fmt.Errorf("node %w", err)
	}
	if err := limits.CheckName(c.Cluster); err != nil {
		return fmt.Errorf("cluster %w", err)
	}
	if c.Round < minRound || c.Round > wire.MaxRound {
		return fmt.Errorf("round is %v; it must be from %v to %v", c.Round, minRound, wire.MaxRound)
	}
	if err := CheckKeys(c.Keys); err != nil {
		return err
	}
	return CheckPeers(c.Peers, c.Join)
}

// CheckKeys says why keys cannot be used, if they cannot.
func CheckKeys(keys []Key) error {
	if len(keys) > wire.MaxKeys {
		return fmt.Errorf("%d keys are given; the limit is %d", len(keys), wire.MaxKeys)
	}
	for i, k := range keys {
		if k == (Key{}) {
			return fmt.Errorf("key %d is all zeros, which is no secret", i+1)
		}
	}
	return nil
}

// CheckPeers says why peers and join cannot be used, if they cannot.
func CheckPeers(peers []Peer, join []string) error {
	if len(peers) > 0 && len(join) > 0 {
		return errors.New("both peers and addresses to join are given; give the exact links or where to learn them")
	}
	if n := len(peers) + len(join); n >= limits.Nodes {
		return fmt.Errorf("%d peers are given; the limit is %d", n, limits.Nodes-1)
	}
	addrs := make(map[string]string, len(peers))
	for _, p := range peers {
		if err := limits.CheckName(p.Name); err != nil {
			return fmt.Errorf("peer %w", err)
		}
		if addr, twice := addrs[p.Name]; twice && !SameAddr(addr, p.Addr) {
			return fmt.Errorf("peer %q is given twice, at %q and at %q", p.Name, addr, p.Addr)
		}
		addrs[p.Name] = p.Addr
	}
	for _, addr := range join {
		if addr == "" {
			return errors.New("an address to join is empty")
		}
	}
	return nil
}

// SameAddr ignores the case of a host name, and its trailing dot.
func SameAddr(a, b string) bool {
	return strings.EqualFold(strings.Replace(a, ".:", ":", 1), strings.Replace(b, ".:", ":", 1))
}

// Keys converts a caller's own type of key.
func Keys[K ~[32]byte](keys []K) []Key {
	out := make([]Key, len(keys))
	for i, k := range keys {
		out[i] = Key(k)
	}
	return out
}

// Peers converts a caller's own type of peer.
func Peers[P ~struct{ Name, Addr string }](peers []P) []Peer {
	out := make([]Peer, len(peers))
	for i, p := range peers {
		out[i] = Peer(p)
	}
	return out
}
