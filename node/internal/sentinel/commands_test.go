package sentinel_test

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// An exchange is a command and its reply, in which PORT is the primary's.
type exchange struct{ command, reply string }

// sharedExchanges run, in order, on a lone sentinel of a primary without
// replicas. The test against redis-sentinel holds it to the same replies.
var sharedExchanges = []exchange{
	{"ROLE", `["sentinel" ["main"]]`},
	{"SENTINEL GET-MASTER-ADDR-BY-NAME main", `["127.0.0.1" "PORT"]`},
	{"SENTINEL GET-MASTER-ADDR-BY-NAME MAIN", `nil`},
	{"SENTINEL MASTER x", `-ERR No such master with that name`},
	{"SENTINEL REPLICAS x", `-ERR No such master with that name`},
	{"SENTINEL SLAVES main", `[]`},
	{"SENTINEL SENTINELS main", `[]`},
	{"SENTINEL INFO-CACHE x", `[]`},
	{"SENTINEL PENDING-SCRIPTS", `[]`},
	{"SENTINEL NOTHING", `-ERR unknown subcommand 'NOTHING'. Try SENTINEL HELP.`},
	{"SENTINEL MASTER", `-ERR wrong number of arguments for 'sentinel|master' command`},
	{"SENTINEL FAILOVER main", `-NOGOODSLAVE No suitable replica to promote`},
	{"SENTINEL FAILOVER x", `-ERR No such master with that name`},
	{"SENTINEL CKQUORUM main", `OK 1 usable Sentinels. Quorum and failover authorization can be reached`},
	{"SENTINEL SET main quorum 2 parallel-syncs 3", `OK`},
	{"SENTINEL CKQUORUM main", `-NOQUORUM 1 usable Sentinels. Not enough available Sentinels to reach the specified quorum for this master`},

	{"SENTINEL SET x quorum 1", `-ERR No such master with that name`},
	{"SENTINEL SET main a b", `-ERR Unknown option or number of arguments for SENTINEL SET 'a'`},
	{"SENTINEL SET main quorum 0", `-ERR Invalid argument '0' for SENTINEL SET 'quorum'`},
	{"SENTINEL SET main Failover-Timeout soon", `-ERR Invalid argument 'soon' for SENTINEL SET 'Failover-Timeout'`},
	{"SENTINEL SET main master-reboot-down-after-period -1", `-ERR Invalid argument '-1' for SENTINEL SET 'master-reboot-down-after-period'`},
	{"SENTINEL SET main quorum 2 parallel-syncs", `-ERR Unknown option or number of arguments for SENTINEL SET 'parallel-syncs'`},
	{"SENTINEL SET main rename-command a", `-ERR Unknown option or number of arguments for SENTINEL SET 'rename-command'`},
	{"SENTINEL SET main rename-command config guess", `OK`},
	{"SENTINEL SET main notification-script /bin/true", `-ERR Reconfiguration of scripts path is denied for security reasons. ` +
		`Check the deny-scripts-reconfig configuration directive in your Sentinel configuration`},

	{"SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 PORT 0 *", `[0 "*" 0]`},
	{"SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 x 0 *", `-ERR value is not an integer or out of range`},
	{"SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.2 PORT 5 " + idA, `[0 "*" 0]`},
	{"SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 PORT 5 " + idA, `[0 "` + idA + `" 5]`},
	{"SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 PORT 5 " + idB, `[0 "` + idA + `" 5]`},
	{"SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 PORT 4 " + idB, `[0 "` + idA + `" 5]`},
	{"SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 PORT 6 " + idB, `[0 "` + idB + `" 6]`},
	{"SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 PORT 9 *", `[0 "*" 0]`},

	{"SENTINEL MONITOR main 127.0.0.1 PORT 1", `-ERR Duplicate master name.`},
	{"SENTINEL MONITOR other 127.0.0.1 PORT 0", `-ERR Quorum must be 1 or greater.`},
	{"SENTINEL MONITOR other 127.0.0.1 PORT x", `-ERR Invalid quorum`},
	{"SENTINEL MONITOR other 127.0.0.1 x 1", `-ERR Invalid port`},
	{"SENTINEL MONITOR other localhost PORT 1", `-ERR Invalid IP address or hostname specified`},
	{"SENTINEL CONFIG SET resolve-hostnames yes", `OK`},
	{"SENTINEL CONFIG SET announce-hostnames yes", `OK`},
	{"SENTINEL MONITOR other localhost PORT 1", `OK`},
	{"SENTINEL GET-MASTER-ADDR-BY-NAME other", `["localhost" "PORT"]`},
	{"SENTINEL RESET *", `2`},
	{"SENTINEL RESET ot*", `1`},
	{"SENTINEL REMOVE other", `OK`},
	{"SENTINEL REMOVE other", `-ERR No such master with that name`},

	{"SENTINEL CONFIG SET announce-port 5", `OK`},
	{"SENTINEL CONFIG GET announce-*", `["announce-hostnames" "yes" "announce-ip" "" "announce-port" "5"]`},
	{"SENTINEL CONFIG SET announce-port x", `-ERR Invalid value 'x' to SENTINEL CONFIG SET 'announce-port'`},
	{"SENTINEL CONFIG SET deny-scripts-reconfig no", `-ERR Invalid argument 'deny-scripts-reconfig' to SENTINEL CONFIG SET`},
	{"SENTINEL DEBUG ping-period 0", `-ERR Invalid argument '0' for SENTINEL DEBUG 'ping-period'`},
	{"SENTINEL DEBUG ping-period", `-ERR Unknown option or number of arguments for SENTINEL DEBUG 'ping-period'`},
	{"SENTINEL SIMULATE-FAILURE help", `["crash-after-election" "crash-after-promotion"]`},
	{"SENTINEL SIMULATE-FAILURE x", `-ERR Unknown failure simulation specified`},
	{"SENTINEL FLUSHCONFIG", `OK`},

	{"PUBLISH a b", `-ERR Only HELLO messages are accepted by Sentinel instances.`},
	{"PUBLISH __sentinel__:hello nonsense", `1`},
	{"GET a", `-ERR unknown command 'GET', with args beginning with: 'a' `},
	{"MULTI", `-ERR unknown command 'MULTI', with args beginning with: `},
	{"ACL WHOAMI", `"default"`},
}

var idA, idB = strings.Repeat("a", 40), strings.Repeat("b", 40)

func (g *group) runExchanges(exchanges []exchange) {
	conn, withPort := nodetest.Dial(g.t, "tcp", g.sentinels[0].Addr()), strings.NewReplacer("PORT", g.servers[0].port())
	for _, e := range exchanges {
		conn.Expect(withPort.Replace(e.command), withPort.Replace(e.reply))
	}
}

func TestCommands(t *testing.T) {
	g := newGroup(t)
	g.startServers(slotd(t))
	g.startSentinels(1, slotd(t))
	g.runExchanges(sharedExchanges)
	g.runExchanges([]exchange{
		{"SENTINEL CONFIG SET announce-port 6 loglevel warning", `OK`},
		{"SENTINEL CONFIG SET announce-port 7 loglevel loud", `-ERR Invalid value 'loud' to SENTINEL CONFIG SET 'loglevel'`},
		{"SENTINEL CONFIG SET announce-port 7 announce-port 8", `-ERR Duplicate argument 'announce-port' to SENTINEL CONFIG SET`},
		{"SENTINEL CONFIG SET announce-port 7 announce-ip", `-ERR Missing argument 'announce-ip' value`},
		{"SENTINEL CONFIG SET announce-ip a,b", `-ERR Invalid value 'a,b' to SENTINEL CONFIG SET 'announce-ip'`},
		{"SENTINEL SET main parallel-syncs 9 quorum 0", `-ERR Invalid argument '0' for SENTINEL SET 'quorum'`},
		{"SENTINEL MONITOR a,b 127.0.0.1 PORT 1", `-ERR a primary's name is 1 to 512 bytes of printable text without commas or spaces`},
		{"SENTINEL MONITOR other 127.0.0.1 0 1", `-ERR Invalid port`},
		{"SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 PORT 9223372036854775807 " + idA, `[0 "*" 0]`},
		{"ACL SETUSER visitor on nopass +ping", `OK`},
		{"SENTINEL FLUSHCONFIG", `OK`},
	})

	s := g.sentinels[0]
	s.expect("SENTINEL CONFIG SET sentinel-user x\r\nport\t1", "OK")
	nodetest.Dial(t, "tcp", s.Addr()).Send("SHUTDOWN")
	if code := s.Wait(); code != 0 {
		t.Errorf("SHUTDOWN exits with %d", code)
	}
	s.Start()
	s.expect("SENTINEL CONFIG GET loglevel *-port announce-port", "[announce-port 6 loglevel warning]")
	s.expect("SENTINEL MASTER main", "quorum 2 failover-timeout 5000 parallel-syncs 3")
	s.expect("SENTINEL CONFIG GET sentinel-user", "x\r\nport\t1")
	s.expect("ACL USERS", "visitor")
	s.expect("HELLO 2", "mode sentinel modules")
	if info := s.do("INFO all"); !strings.Contains(info, "redis_mode:sentinel") || strings.Contains(info, "# Keyspace") {
		t.Errorf("INFO is not a sentinel's:\n%s", info)
	}
}

func TestAStartThatIsRefusedSaysWhyAndLeavesTheFile(t *testing.T) {
	g := newGroup(t)
	const monitor = "sentinel monitor main 127.0.0.1 1 1\n"
	for text, want := range map[string]string{
		"\nsentinel monitor main 127.0.0.1 1 0\n":               "my.conf line 2: sentinel monitor: the quorum",
		monitor + "sentinel notification-script main gone.sh\n": "gone.sh",
		monitor + "cluster-enabled yes\n":                       "cluster-enabled cannot be used with --sentinel",
	} {
		s := g.prepare(slotd(t), text)
		output, err := exec.CommandContext(t.Context(), slotd(t), s.file, "--sentinel", "--bind", "127.0.0.1", "--port", s.port()).CombinedOutput()
		if err == nil || !strings.Contains(string(output), want) || readFile(t, s.file) != text {
			t.Errorf("%q gives %v: %s", text, err, output)
		}
	}
}
