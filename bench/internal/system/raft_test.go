package system

import (
	"context"
	"testing"
	"time"

	"github.com/hashicorp/raft"
)

func TestStoppingReleasesASenderWhoseAnswersNobodyReads(t *testing.T) {
	c := &Cluster{Options: Options{Nodes: 2}}
	defer c.Close()
	transports, members, err := raftTransports(c)
	if err != nil {
		t.Fatal(err)
	}
	running, stop := context.WithCancel(t.Context())
	defer stop()
	peer := members.Servers[1]
	pipeline, err := stoppableTransport{transports[0], running}.AppendEntriesPipeline(peer.ID, peer.Address)
	if err != nil {
		t.Fatal(err)
	}
	ended := make(chan error, 1)
	go func() {
		var err error
		for sent := 0; sent < 1000 && err == nil; sent++ {
			_, err = pipeline.AppendEntries(&raft.AppendEntriesRequest{}, &raft.AppendEntriesResponse{})
		}
		ended <- err
	}()
	for giveUp := time.After(30 * time.Second); ; {
		select {
		case rpc := <-transports[1].Consumer():
			rpc.Respond(&raft.AppendEntriesResponse{}, nil)
			stop()
		case err := <-ended:
			if err == nil {
				t.Fatal("the pipeline never filled")
			}
			return
		case <-giveUp:
			t.Fatal("the sender is still blocked")
		}
	}
}
