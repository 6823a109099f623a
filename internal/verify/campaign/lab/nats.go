//go:build linux

package lab

import (
	"context"
	"net"
	"net/url"
	"strconv"

	"github.com/nats-io/nats-server/v2/server"
)

// NATSCommand is the first argument with which a lab runs this program as a
// NATS server. The program must pass the other arguments to [ServeNATS].
const NATSCommand = "nats-server"

// ServeNATS runs a NATS server at an address, in a cluster with those at the
// others, until ctx ends.
func ServeNATS(ctx context.Context, addr string, cluster []string) error {
	opts := &server.Options{ServerName: addr, Host: addr, Port: natsPort, NoSigs: true, Logtime: true}
	for _, other := range cluster {
		if other != addr {
			// A client is not told of other servers, so that it stays where the plan put it.
			opts.Cluster = server.ClusterOpts{Name: Cluster, Host: addr, Port: routePort, NoAdvertise: true}
			opts.Routes = append(opts.Routes, &url.URL{Scheme: "nats", Host: net.JoinHostPort(other, strconv.Itoa(routePort))})
		}
	}
	s, err := server.NewServer(opts)
	if err != nil {
		return err
	}
	s.ConfigureLogger()
	s.Start()
	<-ctx.Done()
	s.Shutdown()
	return nil
}
