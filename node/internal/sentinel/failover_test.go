package sentinel_test

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/certs"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestGoRedisFollowsAFailover(t *testing.T) {
	g := newGroup(t)
	g.startServers(slotd(t), 0, 100)
	g.startSentinels(2, slotd(t), slotd(t), slotd(t))
	events := nodetest.Dial(t, "tcp", g.sentinels[0].Addr())
	events.Expect("SUBSCRIBE +switch-master", `["subscribe" "+switch-master" 1]`)

	primary := g.followWithGoRedis(3)
	if primary != g.servers[2] {
		t.Errorf("the replica of priority 0 was promoted")
	}
	want := fmt.Sprintf("%s 127.0.0.1 %d 127.0.0.1 %d", name, g.servers[0].Port, primary.Port)
	if got := events.Receive().Elements[2].Text; got != want {
		t.Errorf("+switch-master says %q, want %q", got, want)
	}
	g.expectDemotion()

	// With every other process gone, only the file can tell it all this.
	s := g.sentinels[0]
	id := s.do("SENTINEL MYID")
	for _, p := range append(g.sentinels, g.servers...) {
		p.Kill()
	}
	s.Start()
	s.expect("SENTINEL MYID", id)
	s.expect("INFO sentinel", "address="+primary.Addr()+",slaves=2,sentinels=3")
}

func TestCoordinatedFailoverNeedsThePrimary(t *testing.T) {
	g := newGroup(t)
	g.startServers(slotd(t), 0, 100)
	g.startSentinels(1, slotd(t))
	s := g.sentinels[0]
	g.servers[0].expect("SET k v", "OK")
	s.await("SENTINEL FAILOVER "+name+" COORDINATED", "OK")
	s.await("SENTINEL GET-PRIMARY-ADDR-BY-NAME "+name, g.servers[2].port())
	g.servers[0].await("INFO replication", "master_link_status:up")
	g.servers[0].expect("INFO commandstats", "cmdstat_failover:calls=1")
	g.servers[2].expect("STRLEN k", "1")
}

func TestPasswordsHostNamesAndRenamedCommands(t *testing.T) {
	g := newGroup(t)
	g.Host, g.Password = "localhost", "s3cret word"
	g.ServerLines = `requirepass "s3cret word"
masterauth "s3cret word"
replica-announce-ip localhost
rename-command SLAVEOF OBEY
user watcher on >eyes &__sentinel__:hello +multi +exec +slaveof +ping +info +subscribe +publish +config|rewrite +client|kill +client|setname
`
	g.SentinelLines = `requirepass "s3cret word"
user peer on >hands &* +@all
sentinel sentinel-user peer
sentinel sentinel-pass hands
sentinel resolve-hostnames yes
sentinel announce-hostnames yes
sentinel announce-ip localhost
sentinel auth-user main watcher
sentinel auth-pass main eyes
sentinel rename-command main slaveof OBEY
`
	g.startServers(slotd(t), 100)
	g.startSentinels(2, slotd(t), slotd(t))
	s := g.sentinels[0]
	s.await("CLIENT LIST", "user=peer")
	s.await("SENTINEL CONFIG SET resolve-hostnames no", "OK")
	if file := readFile(t, s.file); !strings.Contains(file, "sentinel monitor main 127.0.0.1 ") {
		t.Errorf("the file would not load without resolve-hostnames:\n%s", file)
	}
	s.expect("SENTINEL CONFIG SET resolve-hostnames yes", "OK")

	g.killPrimary()
	primary := g.awaitFailover()
	s.await("INFO sentinel", "address=localhost:"+primary.port()+",slaves=1,sentinels=2")
	s.expect("SENTINEL CONFIG SET announce-hostnames no", "OK")
	s.expect("SENTINEL GET-MASTER-ADDR-BY-NAME "+name, "[127.0.0.1 "+primary.port()+"]")
	if file := readFile(t, s.file); !strings.Contains(file, "sentinel monitor main localhost "+primary.port()+" 2\n") {
		t.Errorf("the file has lost the host name:\n%s", file)
	}
	if log := s.Log(); strings.Contains(log, "eyes") || strings.Contains(log, "hands") || strings.Contains(log, "s3cret") {
		t.Errorf("the log shows a password:\n%s", log)
	}
}

func TestAWrongPasswordIsLoggedAndCanBeMended(t *testing.T) {
	g := newGroup(t)
	g.ServerLines, g.SentinelLines = "requirepass right\n", "sentinel auth-pass main wrong\n"
	g.startServers(slotd(t))
	g.startSentinels(1, slotd(t))
	s := g.sentinels[0]
	awaitText(t, s.Log, "WRONGPASS")
	s.expect("SENTINEL SET main down-after-milliseconds 200", "OK")
	s.await("INFO sentinel", "status=odown")
	s.expect("SENTINEL SET main auth-pass right", "OK")
	s.await("INFO sentinel", "status=ok")
	awaitText(t, s.Log, "auth-pass ******")
}

// Every address that the sentinels learn is a TLS port, so nothing works unless they use it.
func TestFailoverOverTLS(t *testing.T) {
	g := newGroup(t)
	files, err := certs.Mint(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	start := func(text string, flags ...string) (p *process, tlsPort string) {
		tlsPort = strconv.Itoa(testproc.FreePort(t))
		p = g.prepare(slotd(t), fmt.Sprintf("tls-port %s\ntls-replication yes\ntls-cert-file %q\ntls-key-file %q\ntls-ca-cert-file %q\n%s",
			tlsPort, files.Cert, files.Key, files.CA, text), flags...)
		p.Start()
		return p, tlsPort
	}
	primary, primaryPort := start("")
	replica, replicaPort := start("replicaof 127.0.0.1 " + primaryPort)
	replica.await("INFO replication", "master_link_status:up")
	primary.expect("SET a 1", "OK")
	replica.await("GET a", "1")
	g.servers = []*process{primary, replica}
	for range 2 {
		s, _ := start("sentinel failover-timeout main 5000\nsentinel monitor main 127.0.0.1 "+primaryPort+" 2", "--sentinel")
		s.expect("SENTINEL DEBUG publish-period 200 tilt-trigger 600000 tilt-period 1", "OK")
		g.sentinels = append(g.sentinels, s)
	}
	for _, s := range g.sentinels {
		s.await("INFO sentinel", "slaves=1,sentinels=2")
	}
	g.killPrimary()
	for _, s := range g.sentinels {
		s.await("INFO sentinel", "address="+net.JoinHostPort("127.0.0.1", replicaPort))
	}
	replica.expect("ROLE", "[master ")
}

func TestForcedFailoverRunsTheScriptsAndDemotesThePrimary(t *testing.T) {
	g := newGroup(t)
	dir := t.TempDir()
	script, calls := filepath.Join(dir, "note.sh"), filepath.Join(dir, "calls")
	writeFile(t, script, fmt.Sprintf("#!/bin/sh\necho \"$#: $*\" >> '%s'\n", calls), 0o700)
	writeFile(t, calls, "", 0o600)
	g.SentinelLines = fmt.Sprintf("sentinel notification-script main %[1]q\nsentinel client-reconfig-script main %[1]q\n", script)
	g.startServers(slotd(t), 100, 10)
	g.startSentinels(2, slotd(t), slotd(t))

	// A replica that is hidden from clients is still a candidate.
	s, hidden := g.sentinels[0], g.servers[2]
	hidden.expect("CONFIG SET replica-announced no", "OK")
	s.await("SENTINEL INFO-CACHE main", "replica_announced:0")
	if listed := s.do("SENTINEL REPLICAS main"); strings.Contains(listed, hidden.Addr()) || !strings.Contains(listed, g.servers[1].Addr()) {
		t.Errorf("the replicas are %s", listed)
	}
	g.servers[0].expect("SET a 1", "OK")
	hidden.await("GET a", "1")
	s.await("SENTINEL FAILOVER main", "OK")
	if g.awaitFailover() != hidden {
		t.Error("the replica of the lowest priority was passed over")
	}
	addresses := fmt.Sprintf("127.0.0.1 %d 127.0.0.1 %d\n", g.servers[0].Port, hidden.Port)
	for _, call := range []string{"7: main leader start ", "7: main observer start ", "2: +switch-master main "} {
		awaitText(t, func() string { return readFile(t, calls) }, call+addresses)
	}
}

func TestScriptsAreRetriedOrGivenUp(t *testing.T) {
	g := newGroup(t)
	g.SentinelLines = "sentinel deny-scripts-reconfig no\n"
	g.startServers(slotd(t))
	g.startSentinels(1, slotd(t))
	s := g.sentinels[0]
	use := func(file, body string) {
		writeFile(t, filepath.Join(s.Dir, file), "#!/bin/sh\n"+body+"\n", 0o700)
		s.expect("SENTINEL SET main notification-script "+file, "OK") // whose +set is the one event
	}
	s.expect("SENTINEL SET main notification-script missing.sh", "-ERR Notification script seems non existing")
	s.expect("SENTINEL DEBUG script-retry-delay 1", "OK")

	use("third.sh", `echo >> runs; [ $(wc -l < runs) -ge 3 ] && exit 2; exit 1`)
	awaitText(t, s.Log, `-script-error details="third.sh 0 2"`)
	if runs := readFile(t, filepath.Join(s.Dir, "runs")); runs != "\n\n\n" {
		t.Errorf("it ran %d times, want 3", len(runs))
	}
	s.expect("SENTINEL PENDING-SCRIPTS", "[]")

	s.expect("SENTINEL DEBUG script-retry-delay 600000 script-max-runtime 50", "OK")
	use("slow.sh", "sleep 600")
	awaitText(t, s.Log, "-script-timeout")
	s.await("SENTINEL PENDING-SCRIPTS", "flags scheduled pid 0 run-delay")
	s.expect("INFO sentinel", "sentinel_running_scripts:0\r\nsentinel_scripts_queue_length:1")
}

func TestALeaderThatCrashesAfterThePromotionRemembersIt(t *testing.T) {
	g := newGroup(t)
	g.startServers(slotd(t), 100)
	g.startSentinels(1, slotd(t))
	s := g.sentinels[0]
	s.await("SENTINEL REPLICAS main", "master-link-status ok")
	s.expect("SENTINEL SIMULATE-FAILURE crash-after-promotion", "OK")
	g.killPrimary()
	if code := s.Wait(); code == 0 {
		t.Error("a crash exits with 0")
	}
	s.startSentinel()
	s.expect("INFO sentinel", "address="+g.servers[1].Addr()+",slaves=1")
}

func TestAPauseCausesTilt(t *testing.T) {
	g := newGroup(t)
	g.startServers(slotd(t))
	g.startSentinels(1, slotd(t))
	s := g.sentinels[0]
	s.expect("SENTINEL DEBUG tilt-trigger 300 tilt-period 600000", "OK")
	awaitText(t, func() string {
		s.Signal(syscall.SIGSTOP)
		time.Sleep(400 * time.Millisecond)
		s.Signal(syscall.SIGCONT)
		return s.do("INFO sentinel")
	}, "sentinel_tilt:1")
	s.expect("SENTINEL DEBUG tilt-trigger 600000 tilt-period 1", "OK")
	s.await("INFO sentinel", "sentinel_tilt:0\r\nsentinel_tilt_since_seconds:-1")
}

func TestNoVoteAndNoChangeWithoutTheFile(t *testing.T) {
	g := newGroup(t)
	g.startServers(slotd(t))
	g.startSentinels(1, slotd(t))
	s, a, b := g.sentinels[0], idA, idB
	ask := "SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 " + g.servers[0].port()
	s.expect(ask+" 7 "+a, "[0 "+a+" 7]")
	s.expect(ask+" 7 "+b, "[0 "+a+" 7]")
	s.Kill()
	s.startSentinel()
	s.expect(ask+" 7 "+b, "[0 * 7]")

	if err := errors.Join(os.Remove(s.file), os.Mkdir(s.file, 0o700)); err != nil {
		t.Fatal(err)
	}
	s.expect(ask+" 8 "+b, "[0 * 7]")
	for _, change := range []string{"SET main quorum 5", "REMOVE main", "MONITOR other 127.0.0.1 " + s.port() + " 1", "FLUSHCONFIG"} {
		s.expect("SENTINEL "+change, s.file)
	}
	s.expect("ROLE", "[sentinel [main]]")
	s.expect("SENTINEL MASTER main", "quorum 1 ")

	if err := os.Remove(s.file); err != nil {
		t.Fatal(err)
	}
	s.expect(ask+" 8 "+b, "[0 "+b+" 8]")
}
