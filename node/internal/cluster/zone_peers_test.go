//go:build peers

package cluster_test

import (
	"strings"
	"testing"

	"github.com/redis/rueidis"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestAClientWithAZoneReadsFromTheReplicaThere(t *testing.T) {
	t.Parallel()
	primary := nodetest.StartCluster(t, 1, "--availability-zone", "north")[0]
	replicas := map[string]*nodetest.Node{"east": primary.AddReplica("--availability-zone", "east"), "west": primary.AddReplica()}
	replicas["west"].Dial().Expect("CLUSTER SET-ZONE west", "OK")
	c := primary.Dial()
	c.Await("SET k v", "OK")
	c.Expect("WAIT 2 0", "2")
	for zone, replica := range replicas {
		client, err := rueidis.NewClient(rueidis.ClientOption{
			InitAddress: []string{primary.Addr()}, EnableReplicaAZInfo: true,
			SendToReplicas:   func(cmd rueidis.Completed) bool { return cmd.IsReadOnly() },
			ReadNodeSelector: rueidis.AZAffinityNodeSelector(zone),
		})
		if err != nil {
			t.Fatal(err)
		}
		for range 10 {
			if got, err := client.Do(t.Context(), client.B().Get().Key("k").Build()).ToString(); got != "v" {
				t.Errorf("in %s: got %q, %v", zone, got, err)
			}
		}
		client.Close()
		if stats := replica.Dial().Do("INFO", "commandstats").Text; !strings.Contains(stats, "cmdstat_get:calls=10,") {
			t.Errorf("the replica in %s has not served just the ten reads from there:\n%s", zone, stats)
		}
	}
}
