//go:build peers

package tlstest

import (
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestRedisCLIFollowsRedirectsOverTLS(t *testing.T) {
	files := nodetest.Certificates(t)
	nodes := nodetest.StartCluster(t, 2, nodetest.OnlyTLS(files)...)
	flags := []string{"--tls", "--cacert", files.CA, "-c", "-p", strconv.Itoa(nodes[0].Port)}
	cli := func(args ...string) string {
		output, _ := exec.Command(testproc.Peer(t, "redis-cli"), append(flags, args...)...).CombinedOutput()
		return string(output)
	}
	if got := cli("SET", "a", "anonymous"); strings.Contains(got, "OK") {
		t.Errorf("without a certificate: %s", got)
	}
	flags = append(flags, "--cert", files.Cert, "--key", files.Key)
	if got := cli("SET", "a", "1") + cli("INCR", "a"); got != "OK\n2\n" {
		t.Errorf("got %q", got)
	}
	if got := cli("--cluster", "check", nodes[0].Addr()); !strings.Contains(got, "1 keys in 2 masters") || !strings.Contains(got, "All 16384 slots covered") {
		t.Errorf("the check says:\n%s", got)
	}
}

func TestSlotdAndRedisReplicateFromEachOtherOverTLS(t *testing.T) {
	files, redisPort := nodetest.Certificates(t), strconv.Itoa(testproc.FreePort(t))
	n := nodetest.Start(t, nodetest.OnlyTLS(files)...)
	testproc.Redis(t, append(nodetest.CertificateFlags(files), "--tls-port", redisPort, "--tls-replication", "yes", "--repl-diskless-sync-delay", "0")...)
	type end struct {
		*nodetest.Conn
		port string
	}
	ours, theirs := end{n.Dial(), strconv.Itoa(n.Port)}, end{nodetest.DialTLS(t, "127.0.0.1:"+redisPort, nodetest.ClientConfig(t, files)), redisPort}
	for i, pair := range [][2]end{{ours, theirs}, {theirs, ours}} {
		primary, replica, key := pair[0], pair[1], fmt.Sprint("key", i)
		primary.Expect("REPLICAOF NO ONE", "OK")
		primary.Do("SET", key, strings.Repeat("v", 1<<20))
		replica.Expect("REPLICAOF 127.0.0.1 "+primary.port, "OK")
		primary.Await("INFO replication", "port="+replica.port+",state=online")
		primary.Expect("APPEND "+key+" !", "1048577")
		primary.Expect("WAIT 1 0", "1")
		replica.Expect("STRLEN "+key, "1048577")
	}
}
