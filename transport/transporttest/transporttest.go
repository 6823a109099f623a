// Package transporttest checks that a transport keeps the contract of
// [transport.Transport]. Call [Run] from a test of your own:
//
//	func TestContract(t *testing.T) {
//		broker := startBroker(t)
//		transporttest.Run(t, transporttest.Config{
//			Broadcasts: true,
//			New: func(t *testing.T, name string) (transport.Transport, string) {
//				return mqtt.New(connect(t, broker)), name
//			},
//		})
//	}
//
// A transport may lose, repeat and reorder packets, so the suite sends each
// until it arrives. Run it with -race.
package transporttest

import (
	"cmp"
	"testing"
	"time"

	"github.com/agreed/agreed/transport"
)

// Config describes the transport under test.
type Config struct {
	// New returns a transport that is not yet open, for the node of that name,
	// and the address at which the others will reach it. All that one subtest
	// makes must be on one network. The suite opens and closes them.
	New func(t *testing.T, name string) (tr transport.Transport, addr string)

	// Broadcasts says that a packet for [transport.Everyone] reaches the other
	// nodes of the cluster. Otherwise it must be dropped with no error.
	Broadcasts bool

	// Patience is how long to wait for something that must happen.
	// The default is 30 seconds.
	Patience time.Duration
}

// Run checks each point of the contract in a subtest.
func Run(t *testing.T, cfg Config) {
	t.Helper()
	cfg.Patience = cmp.Or(cfg.Patience, 30*time.Second)
	for _, point := range []struct {
		name  string
		check func(*suite)
	}{
		{"PacketsOfEverySizeArriveWhole", packetsArriveWhole},
		{"SourceAddressTakesReplies", sourceTakesReplies},
		{"AnyNameWorks", anyNameWorks},
		{"Everyone", everyone},
		{"BadPacketsSpareTheRest", badPacketsSpareTheRest},
		{"SendKeepsNoBytes", sendKeepsNoBytes},
		{"SendNeverWaitsForReceive", sendNeverWaits},
		{"ReceiveMaySend", receiveMaySend},
		{"CallsOfReceiveNeverOverlap", receivesNeverOverlap},
		{"CloseIsSafeBeforeOpenAndTwice", closeIsSafe},
		{"CloseEndsReceive", closeEndsReceive},
		{"CloseDeliversWhatWasSent", closeDelivers},
	} {
		t.Run(point.name, func(t *testing.T) {
			point.check(&suite{T: t, cfg: cfg, cluster: "transporttest " + point.name})
		})
	}
}
