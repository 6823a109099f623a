package cases

import (
	"testing"
	"time"

	"github.com/agreed/agreed/node"
)

// namesakes starts two nodes of one name that far apart, beside a and b, with no
// network for the first part of the time, and returns how many then run.
func namesakes(t *testing.T, apart, offline time.Duration) (running int) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.SetDelay(50 * ms)
		c.form("ab")
		online := time.Now().Add(offline - 1)
		var both []*node.Node
		for range 2 {
			n, err := node.Start(node.Config{Name: "c", Transport: &lateTransport{c.Transport(), online}})
			if err != nil {
				t.Fatal(err)
			}
			defer func() { _ = n.Close() }()
			both = append(both, n)
			time.Sleep(apart)
		}
		time.Sleep(offline + 2*time.Minute)
		for _, n := range both {
			if n.Err() == nil {
				running++
			}
		}
	})
	return running
}

// Incarnations are random, so these are tried many times.
func TestOneOfTwoNamesakesThatStartTogetherGoesOn(t *testing.T) {
	for range 30 {
		if running := namesakes(t, 20*ms, 0); running != 1 {
			t.Fatalf("%d of the two run", running)
		}
	}
}

func TestOneOfTwoNamesakesStopsWhenTheirAgesAreASecondApart(t *testing.T) {
	for range 30 {
		if running := namesakes(t, time.Second, 15*time.Second); running != 1 {
			t.Fatalf("%d of the two run", running)
		}
	}
}
