package tlstest

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestEveryLinkWorksUnderTLSAndUnderAPassword(t *testing.T) {
	for name, flags := range map[string][]string{
		"only TLS":         nodetest.OnlyTLS(nodetest.Certificates(t)),
		"only requirepass": {"--requirepass", "secret"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nodes := nodetest.StartCluster(t, 3, flags...)
			c, other := nodes[0].LogIn(), nodes[1].LogIn()
			c.Do("SET", "b", strings.Repeat("v", 1<<20))
			replica := nodes[0].AddReplica(flags...)
			c.Expect("APPEND b !", "1048577")
			c.Expect("WAIT 1 0", "1")

			subscriber := nodes[2].LogIn()
			subscriber.Do("SUBSCRIBE", "news")
			c.Expect("PUBLISH news hello", "0")
			if got := subscriber.Receive().String(); got != `["message" "news" "hello"]` {
				t.Errorf("the subscriber gets %s", got)
			}

			for _, voter := range nodes[1:] {
				voter.LogIn().Await("CLUSTER REPLICAS "+nodes[0].ID(), replica.ID())
			}
			nodes[0].Abort()
			c = replica.LogIn()
			c.Await("STRLEN b", "1048577")
			other.Await("GET b", fmt.Sprint("-MOVED 3300 127.0.0.1:", replica.Port))
			c.Await("CLUSTER MIGRATESLOTS SLOTSRANGE 3300 3300 NODE "+nodes[1].ID(), "OK")
			other.Await("STRLEN b", "1048577")
		})
	}
}

func TestNoLinkOpensWithoutThePassword(t *testing.T) {
	n := nodetest.StartCluster(t, 1, "--requirepass", "secret")[0]
	for _, opening := range []string{
		"PSYNC ? -1", "SYNC", "REPLCONF listening-port 1", "RESTORE-ASKING k 0 payload", "CLUSTER MEET 127.0.0.1 " + strconv.Itoa(n.Port),
		"CLUSTER SYNCSLOTS " + n.ID() + " " + n.ID() + " 0", "PUBSUBLINK OPEN 1 " + n.ID() + " " + n.ID(), "PUBSUBLINK PUBLISH news forged",
	} {
		nodetest.Dial(t, "tcp", n.Addr()).Expect(opening, "-NOAUTH Authentication required.")
	}
}

func TestAStandaloneReplicaKeepsItsOwnPasswordToItself(t *testing.T) {
	primary := nodetest.Start(t, "--requirepass", "secret").LogIn()
	port := primary.Do("CONFIG", "GET", "port").Elements[1].Text
	replica := nodetest.Start(t, "--requirepass", "secret", "--replicaof", "127.0.0.1", port).LogIn()
	primary.Await("INFO errorstats", "errorstat_NOAUTH")
	replica.Expect("CONFIG SET masterauth secret", "OK")
	replica.Await("INFO replication", "master_link_status:up")
}

func TestClientsAreToldThePortsThatFitTheirConnection(t *testing.T) {
	files := nodetest.Certificates(t)
	var nodes [2]*nodetest.Node
	var tlsPorts [2]int
	for i := range nodes {
		tlsPorts[i] = testproc.FreePort(t)
		nodes[i] = nodetest.StartMember(t, append(nodetest.CertificateFlags(files), "--tls-port", strconv.Itoa(tlsPorts[i]))...)
	}
	nodes[1].Dial().Expect("CLUSTER ADDSLOTSRANGE 0 16383", "OK")
	nodes[1].Dial().Expect(fmt.Sprint("CLUSTER MEET 127.0.0.1 ", nodes[0].Port), "OK")
	expect := func(port, tlsPort int) {
		secure := nodetest.DialTLS(t, fmt.Sprint("127.0.0.1:", tlsPorts[0]), nodetest.ClientConfig(t, files))
		for c, own := range map[*nodetest.Conn]int{nodes[0].Dial(): port, secure: tlsPort} {
			c.Await("CLUSTER NODES", fmt.Sprint(nodes[1].ID(), " 127.0.0.1:", own, "@", nodes[1].Port+10000))
			c.Await("CLUSTER SLOTS", fmt.Sprintf(`[0 16383 ["127.0.0.1" %d `, own))
			c.Await("CLUSTER SHARDS", fmt.Sprintf(`"port" %d "tls-port" %d `, port, tlsPort))
			c.Await("GET a", fmt.Sprint("-MOVED 15495 127.0.0.1:", own))
		}
	}
	expect(nodes[1].Port, tlsPorts[1])
	nodes[1].Dial().Expect("CONFIG SET cluster-announce-tls-port 30002", "OK")
	expect(nodes[1].Port, 30002)

	nodes[1].Abort()
	nodes[0].Restart()
	if seen := nodes[0].Cluster.View().Node(nodes[1].ID()); seen.TLSPort != 30002 || int(seen.TLSAddr.Port()) != tlsPorts[1] {
		t.Errorf("nodes.conf gives %+v", seen)
	}
}

func TestTLSClusterWarnsThatItLeavesTheBusOpen(t *testing.T) {
	flags := append(nodetest.CertificateFlags(nodetest.Certificates(t)), "--cluster-enabled", "yes", "--tls-cluster", "yes")
	for secret, warns := range map[string]bool{"": true, "a secret that is long enough": false} {
		port := strconv.Itoa(testproc.FreePort(t))
		node := testproc.Slotd(t, append(flags, "--tls-port", port, "--cluster-secret", secret)...)
		if strings.Contains(node.Log(), "tls-cluster does not encrypt") != warns {
			t.Errorf("with the secret %q the log is:\n%s", secret, node.Log())
		}
	}
}
