//go:build chaos

package chaos

import (
	"testing"

	"github.com/redis/go-redis/v9/logging"

	"github.com/slotd/slotd/node/internal/testkit/testbed"
)

func TestMain(m *testing.M) {
	logging.Disable() // go-redis reports every dial that fails
	m.Run()
}

func TestLongPartition(t *testing.T) {
	t.Parallel()
	testbed.Series(t, testbed.Options{}, testbed.Scenario{Name: "Minutes", Run: partitionThatLastsMinutes})
}

func TestNetworkFaults(t *testing.T) {
	t.Parallel()
	testbed.Series(t, testbed.Options{},
		testbed.Scenario{Name: "Minority", Run: primaryInAMinority},
		testbed.Scenario{Name: "OneWay", Run: oneWayPartitions},
		testbed.Scenario{Name: "PacketLoss", Run: packetLoss},
		testbed.Scenario{Name: "Pause", Run: pausedPrimary},
		testbed.Scenario{Name: "Reshard", Run: reshardDuringAPartition},
		testbed.Scenario{Name: "LostVolume", Run: lostVolume},
	)
}

func TestRestarts(t *testing.T) {
	t.Parallel()
	testbed.Series(t, testbed.Options{},
		testbed.Scenario{Name: "Recreate", Run: everyContainerRecreated},
		testbed.Scenario{Name: "ChangingAddresses", Run: changingAddresses},
		testbed.Scenario{Name: "Rolling", Run: rollingRestart},
		testbed.Scenario{Name: "Scale", Run: scaleInAndOut},
	)
}
