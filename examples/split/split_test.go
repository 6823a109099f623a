package split_test

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/agreed/agreed/examples/split"
	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/transport/mem"
)

func TestTillsTradeThroughASplitAndSettleAfterIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := mem.NewNetwork()
		front, back, kiosk := open(t, network, "front"), open(t, network, "back"), open(t, network, "kiosk")
		setPrice(t, front, "2.00")
		expectPrice(t, "2.00", front, back, kiosk)

		network.Partition([]string{"front", "back"}, []string{"kiosk"})
		setPrice(t, front, "2.50")
		setPrice(t, kiosk, "1.80")
		expectPrice(t, "2.50", front, back)
		expectPrice(t, "1.80", kiosk)

		time.Sleep(10 * time.Minute) // on the test's own clock
		network.Heal()
		time.Sleep(time.Second)

		expectPrice(t, "2.50", front, back, kiosk) // the larger side prevails
		if got := kiosk.Overruled(); !slices.Equal(got, []string{"1.80"}) {
			t.Errorf("the kiosk was told that %v lost", got)
		}
	})
}

func open(t *testing.T, network *mem.Network, name string) split.Till {
	t.Helper()
	n, err := node.Start(node.Config{Name: name, Transport: network.Transport()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = n.Close() })
	return split.Till{Node: n}
}

func setPrice(t *testing.T, till split.Till, price string) {
	t.Helper()
	if err := till.SetPrice(t.Context(), "tea", price); err != nil {
		t.Fatal(err)
	}
}

func expectPrice(t *testing.T, want string, tills ...split.Till) {
	t.Helper()
	for _, till := range tills {
		if got, err := till.Price(t.Context(), "tea"); err != nil || got != want {
			t.Errorf("%s charges %q (error %v), want %s", till.Node.Status().Name, got, err, want)
		}
	}
}
