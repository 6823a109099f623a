package partition_test

import (
	"slices"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/agreed/agreed/examples/partition"
	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/mem"
)

var (
	pumps = []transport.Peer{{Name: "a"}, {Name: "b"}, {Name: "c"}, {Name: "d"}}
	fuel  = []int64{10, 40, 90, 20}
)

func TestOneCutLinkChangesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := mem.NewNetwork()
		network.Cut("a", "c")
		expect(t, network, "c", "c", "c", "c")
	})
}

func TestEachSideOfAPartitionPicksItsOwn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // the ten seconds' wait for peers takes no real time
		network := mem.NewNetwork()
		network.Partition([]string{"a", "b"}, []string{"c", "d"})
		expect(t, network, "b", "b", "c", "c")
	})
}

// expect runs every pump, and checks what each picked.
func expect(t *testing.T, network *mem.Network, want ...string) {
	t.Helper()
	picked := make([]string, len(pumps))
	var running sync.WaitGroup
	for i, pump := range pumps {
		running.Go(func() {
			var err error
			if picked[i], err = partition.Fullest(t.Context(), network.Transport(), pump.Name, fuel[i], pumps); err != nil {
				t.Error(err)
			}
		})
	}
	running.Wait()
	if !slices.Equal(picked, want) {
		t.Errorf("the pumps picked %v, want %v", picked, want)
	}
}
