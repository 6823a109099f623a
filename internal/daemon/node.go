package daemon

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/node/boltstore"
	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/udp"
)

// storeFile is the one file in a data directory.
const storeFile = "agreed.db"

func (d *daemon) startNode() error {
	s, links := d.cfg.Settings, d.cfg.Links
	cfg := node.Config{
		Name: links.Name, Cluster: links.Cluster, Peers: links.Peers, Join: d.cfg.Join, Keys: links.Keys,
		Round: links.Round, Algorithm: links.Algorithm, Bound: links.Bound,
		Priority: s.Priority, DeclineLead: s.DeclineLead, TombstoneTTL: s.TombstoneTTL,
		Logger: d.log,
	}
	var err error
	if cfg.Transport, err = d.openTransport(); err != nil {
		return err
	}
	if s.DataDir != "" {
		if cfg.Store, err = openStore(s.DataDir); err != nil {
			_ = cfg.Transport.Close() // the error to report is the store's
			return err
		}
	}
	d.node, err = node.Start(cfg)
	return err
}

func (d *daemon) openTransport() (transport.Transport, error) {
	addr := d.cfg.Settings.Link.UDP
	if addr == "" {
		return d.openNATS()
	}
	socket, err := udp.Listen(addr)
	if err != nil {
		return nil, explainListen("--udp", addr, err)
	}
	d.udpAddr = socket.Addr()
	return socket, nil
}

func openStore(dir string) (*boltstore.Store, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("cannot make the data directory (%w); give a --data-dir that this user can write to", err)
	}
	return boltstore.Open(filepath.Join(dir, storeFile))
}
