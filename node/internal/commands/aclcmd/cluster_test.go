package aclcmd_test

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// documentedUser returns the flags that define a user as docs/guides/security.md does, and log the node's links in as it.
func documentedUser(t *testing.T, name string) []string {
	t.Helper()
	page, err := os.ReadFile("../../../../docs/guides/security.md")
	line := regexp.MustCompile(`(?m)^user (` + name + ` on >(\S+) .*)$`).FindStringSubmatch(string(page))
	if line == nil {
		t.Fatalf("the page has no user %s: %v", name, err)
	}
	return []string{"--user", line[1], "--masteruser", name, "--masterauth", line[2], "--user", "admin on >p +@all ~* &*"}
}

// lock turns the default user off and closes its connections, so that only the other users work. It returns an administrator's.
func lock(n *nodetest.Node) *nodetest.Conn {
	c := n.Dial()
	c.Expect("AUTH admin p", "OK")
	c.Expect("ACL SETUSER default off", "OK")
	c.Do("CLIENT", "KILL", "USER", "default")
	return c
}

func TestDocumentedRightsAreEnoughToReplicate(t *testing.T) {
	flags := documentedUser(t, "replica")
	first, second := nodetest.Start(t, flags...), nodetest.Start(t, flags...)
	primary, replica := lock(first), lock(second)
	primary.Expect("SET before 1", "OK")
	replica.Expect(fmt.Sprint("REPLICAOF 127.0.0.1 ", first.Port), "OK")
	replica.Await("GET before", "1")
	primary.Expect("SET after 2", "OK")
	primary.Expect("WAIT 1 0", "1")
	replica.Expect("GET after", `"2"`)

	primary.Expect("FAILOVER", "OK")
	replica.Await("SET promoted 3", "OK")
	primary.Await("GET promoted", "3")
	for _, c := range []*nodetest.Conn{primary, replica} {
		c.Expect("ACL LOG", "[]")
	}
}

// expectNoRefusal allows for one thing: a member whose key has yet to arrive logs in as masteruser instead.
func expectNoRefusal(t *testing.T, c *nodetest.Conn) {
	t.Helper()
	for _, entry := range c.Do("ACL", "LOG").Elements {
		if !strings.Contains(entry.String(), `"object" "AUTH" "username" "slotd node `) {
			t.Errorf("ACL LOG has %s", entry)
		}
	}
}

func TestDocumentedRightsAreEnoughForAQuorum(t *testing.T) {
	flags := append(documentedUser(t, "node"), "--cluster-durability", "quorum")
	primary := nodetest.StartCluster(t, 1, flags...)[0]
	primary.AddReplica(flags...)
	c := lock(primary)
	c.Await("CLUSTER INFO", "cluster_durability_members:2")
	expectNoRefusal(t, c)
}

func TestDocumentedRightsAreEnoughForACluster(t *testing.T) {
	flags := documentedUser(t, "node")
	nodes := nodetest.StartCluster(t, 2, flags...)
	nodes = append(nodes, nodes[1].AddReplica(flags...))
	source, target, replica := lock(nodes[0]), lock(nodes[1]), lock(nodes[2])

	subscriber := nodes[2].Dial()
	subscriber.Expect("AUTH admin p", "OK")
	subscriber.Expect("SUBSCRIBE news", `["subscribe" "news" 1]`)
	testproc.Eventually(t, func() error {
		if source.Expect("PUBLISH news hello", "0"); strings.Contains(source.Do("INFO", "stats").Text, "pubsub_relayed_messages:0") {
			return errors.New("the link has carried nothing")
		}
		return nil
	})
	if got := subscriber.Receive().String(); !strings.Contains(got, "hello") {
		t.Errorf("the subscriber got %s", got)
	}

	source.Expect("SET b moved", "OK")
	source.Expect("CLUSTER MIGRATESLOTS SLOTSRANGE 3300 3300 NODE "+nodes[1].ID(), "OK")
	target.Await("GET b", `"moved"`)
	replica.Expect("READONLY", "OK")
	replica.Await("GET b", `"moved"`)

	replica.Expect("CLUSTER FAILOVER", "OK")
	replica.Await("SET b promoted", "OK")
	target.Expect("READONLY", "OK")
	target.Await("GET b", `"promoted"`)

	// A seed is asked for its bus port.
	seeded := lock(nodetest.StartMember(t, append(flags, "--cluster-seeds", nodes[0].Addr())...))
	seeded.Await("CLUSTER INFO", "cluster_known_nodes:4")
	for _, c := range []*nodetest.Conn{source, target, replica, seeded} {
		expectNoRefusal(t, c)
	}
}
