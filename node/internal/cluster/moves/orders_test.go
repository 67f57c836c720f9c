package moves_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// clusterScan follows the cursor from node to node, as a cluster client does.
func clusterScan(t *testing.T, nodes []*nodetest.Node, options ...string) (keys []string) {
	t.Helper()
	conns := map[string]*nodetest.Conn{}
	for _, n := range nodes {
		conns[n.Addr()] = n.Dial()
	}
	conn, cursor := conns[nodes[0].Addr()], "0"
	for range 1000 {
		reply := conn.Do(append([]string{"CLUSTERSCAN", cursor}, options...)...)
		if strings.HasPrefix(reply.Text, "MOVED ") {
			conn = conns[strings.Fields(reply.Text)[2]]
			continue
		}
		if err := reply.Err(); err != nil {
			t.Fatal(err)
		}
		for _, key := range reply.Elements[1].Elements {
			keys = append(keys, key.Text)
		}
		if cursor = reply.Elements[0].Text; cursor == "0" {
			slices.Sort(keys)
			return slices.Compact(keys)
		}
	}
	t.Fatal("the scan does not end")
	return nil
}

func TestTargetAsksForSlots(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 2)
	source, target := nodes[0].Dial(), nodes[1].Dial()
	for i := range 50 {
		source.Expect(fmt.Sprint("SET {b}", i, " v"), "OK") // slot 3300
		target.Expect(fmt.Sprint("SET {a}", i, " v"), "OK")
	}
	if all, tagged := clusterScan(t, nodes, "COUNT", "7"), clusterScan(t, nodes, "MATCH", "{a}1*"); len(all) != 100 || len(tagged) != 11 {
		t.Errorf("the scans find %d and %d keys", len(all), len(tagged))
	}

	target.Expect("CLUSTER MIGRATION IMPORT 3300 16000", "-ERR this node is already the owner of the slot")
	id := target.Do("CLUSTER", "MIGRATION", "IMPORT", "3300", "3301", "5", "5").Text
	if status := target.Do("CLUSTER", "MIGRATION", "STATUS", "ID", id); len(status.Elements) != 1 {
		t.Fatalf("the status of %q is %s", id, status)
	}
	for _, side := range []*nodetest.Conn{source, target} {
		side.Await("CLUSTER MIGRATION STATUS ID "+id, "completed")
	}
	target.Expect("CLUSTER MIGRATION CANCEL ID "+id, "0")
	if moved := clusterScan(t, nodes, "SLOT", "3300"); len(moved) != 50 {
		t.Errorf("the scan finds %d moved keys", len(moved))
	}

	if reply := source.Do("CLUSTER", "FLUSHSLOT", "3300"); !strings.HasPrefix(reply.Text, "MOVED 3300 ") {
		t.Errorf("the old owner answers %s", reply)
	}
	replica := nodes[1].AddReplica().Dial()
	replica.Await("DBSIZE", "100")
	target.Expect("CLUSTER FLUSHSLOT 3300", "OK")
	replica.Await("DBSIZE", "50")

	replica.Expect("CLUSTER REPLICATE NO ONE", "OK")
	replica.Await("INFO replication", "role:master")
	replica.Await("EVAL return(redis.call('DBSIZE')==0)and'empty' 0", "empty")
	target.Expect("SHUTDOWN SAFE", "-ERR Errors trying to SHUTDOWN. Check logs.")
	target.Expect("DBSIZE", "50")
}

func TestTargetCallsOffAMove(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 2)
	source, target := nodes[0].Dial(), nodes[1].Dial()
	source.Expect("SET b v", "OK")
	target.Expect("CLIENT PAUSE 600000 WRITE", "OK") // so that the keys cannot arrive
	id := target.Do("CLUSTER", "MIGRATION", "IMPORT", "3300", "3300").Text
	target.Expect("CLUSTER MIGRATION CANCEL ALL", "1")
	target.Expect("CLIENT UNPAUSE", "OK")
	for _, side := range []*nodetest.Conn{source, target} {
		side.Await("CLUSTER MIGRATION STATUS ID "+id, "canceled")
	}
	source.Expect("STRLEN b", "1")
}
