package cluster_test

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestLinksBetweenNodesDependOnNoUser(t *testing.T) {
	for name, change := range map[string]func(node int) []string{
		"a replication user": func(int) []string {
			return []string{"ACL SETUSER repl on >r +psync +replconf +ping", "CONFIG SET masteruser repl masterauth r", "ACL SETUSER default off"}
		},
		"no default user": func(int) []string { return []string{"ACL SETUSER default off"} },
		"passwords in mid-rotation": func(node int) []string {
			return []string{"CONFIG SET requirepass " + strings.Repeat("p", 1+node)}
		},
	} {
		for _, durability := range []string{"async", "quorum"} {
			t.Run(name+"/"+durability, func(t *testing.T) {
				t.Parallel()
				nodes := nodetest.StartCluster(t, 2, "--cluster-durability", durability)
				nodes = append(nodes, nodes[1].AddReplica("--cluster-durability", durability))
				var admins []*nodetest.Conn
				for i, n := range nodes {
					c := n.Dial()
					c.Expect("ACL SETUSER admin on >a ~* &* +@all", "OK")
					c.Expect("AUTH admin a", "OK")
					for _, command := range change(i) {
						c.Expect(command, "OK")
					}
					admins = append(admins, c)
				}
				for _, c := range admins {
					c.Do("CLIENT", "KILL", "TYPE", "normal")
					c.Do("CLIENT", "KILL", "TYPE", "replica")
				}
				source, target, replica := admins[0], admins[1], admins[2]
				source.Await("SET b moved", "OK") // in slot 3300
				source.Expect("CLUSTER MIGRATESLOTS SLOTSRANGE 3300 3300 NODE "+nodes[1].ID(), "OK")
				target.Await("GET b", "moved")
				target.Await("SET b later", "OK")
				replica.Expect("READONLY", "OK")
				replica.Await("GET b", "later")
				target.Do("SUBSCRIBE", "news")
				source.Do("PUBLISH", "news", "hello")
				if got := target.Receive().String(); !strings.Contains(got, "hello") {
					t.Errorf("the subscriber got %s", got)
				}

				stranger := nodes[1].Dial()
				for _, password := range []string{"", nodes[0].Cluster.View().Self.LinkKey, nodes[0].Cluster.Logins(nodes[2].ID())[0].Password} {
					if got := stranger.Do("AUTH", "slotd node "+nodes[0].ID(), password).String(); !strings.HasPrefix(got, "-WRONGPASS") {
						t.Errorf("a stranger got %s", got)
					}
				}
				stranger.Await("PUBSUBLINK OPEN 1 "+nodes[0].ID()+" "+nodes[1].ID(), "NOAUTH")
			})
		}
	}
}
