//go:build peers

package sentinel_test

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func redisServer(t *testing.T) string   { return testproc.Peer(t, "redis-server") }
func redisSentinel(t *testing.T) string { return testproc.Peer(t, "redis-sentinel") }

func TestClientsFollowAFailoverAmongRedis(t *testing.T) {
	t.Parallel()
	ours, theirs := slotd(t), redisSentinel(t)
	for title, c := range map[string]struct {
		server    string
		quorum    int
		sentinels []string
	}{
		"our sentinels over Redis":     {redisServer(t), 2, []string{ours, ours, ours}},
		"Redis's sentinels over slotd": {ours, 2, []string{theirs, theirs, theirs}},
		// With a quorum of all three, no failover can do without either kind.
		"a mixed quorum": {ours, 3, []string{theirs, ours, ours}},
	} {
		t.Run(title, func(t *testing.T) {
			g := newGroup(t)
			g.startServers(c.server, 100, 100)
			g.startSentinels(c.quorum, c.sentinels...)
			finishPython := g.startRedisPy()
			g.followWithGoRedis(2)
			finishPython()
			g.expectDemotion()
		})
	}
}

// startRedisPy returns once the script has written through the first primary.
func (g *group) startRedisPy() (finish func()) {
	t := g.t
	// Debian installs redis-py for its own Python, which may not be the first on PATH.
	python := "python3"
	if exec.Command(python, "-c", "import redis").Run() != nil {
		python = "/usr/bin/python3"
	}
	cmd := exec.CommandContext(t.Context(), testproc.Peer(t, python), "testdata/follow.py")
	for _, s := range g.sentinels {
		cmd.Args = append(cmd.Args, s.port())
	}
	var problems bytes.Buffer
	cmd.Stderr = &problems
	pipe, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	output := bufio.NewReader(pipe)
	finish = func() {
		rest, _ := io.ReadAll(output)
		if err := cmd.Wait(); err != nil || string(rest) != "done\n" {
			t.Fatalf("redis-py: %v\n%s%s", err, rest, &problems)
		}
	}
	if line, _ := output.ReadString('\n'); line != "ready\n" {
		finish()
	}
	return finish
}

// Only one of the two can reach its quorum, so it is the leader, and it needs the other's vote.
func TestEitherKindOfSentinelElectsTheOther(t *testing.T) {
	t.Parallel()
	for title, programs := range map[string][]string{
		"slotd leads": {slotd(t), redisSentinel(t)},
		"Redis leads": {redisSentinel(t), slotd(t)},
	} {
		t.Run(title, func(t *testing.T) {
			g := newGroup(t)
			g.Password, g.ServerLines = "pw", "requirepass pw\nmasterauth pw\n"
			g.SentinelLines = "requirepass pw\nsentinel auth-pass main pw\n"
			g.startServers(redisServer(t), 100)
			g.startSentinels(2, programs...)
			g.sentinels[1].expect("SENTINEL SET main quorum 3", "OK")
			g.followWithGoRedis(3)
			awaitText(t, g.sentinels[0].Log, "+elected-leader")
			awaitText(t, g.sentinels[1].Log, "+config-update-from")
		})
	}
}

func TestRedisSentinelGivesTheSharedReplies(t *testing.T) {
	g := newGroup(t)
	g.startServers(slotd(t))
	g.startSentinels(1, redisSentinel(t))
	g.runExchanges(sharedExchanges)
}

// varying matches the fields whose values differ between two sentinels of one group.
var varying = regexp.MustCompile(`^(last-|link-pending|info-refresh|role-reported-time|[so]-down-time|slave-repl-offset|id$|version$)`)

// shape shows a reply with its types. Of a varying value it keeps only whether it is a number.
func shape(v resp.Value) string {
	if v.Elements == nil {
		return fmt.Sprintf("%c%q", v.Kind, v.Text)
	}
	parts := []string{string(v.Kind)}
	for i, e := range v.Elements {
		if i%2 == 1 && varying.MatchString(v.Elements[i-1].Text) {
			e.Text = fmt.Sprint(strings.Trim(e.Text, "0123456789") == "")
		}
		parts = append(parts, shape(e))
	}
	return "(" + strings.Join(parts, " ") + ")"
}

func TestRepliesHaveTheShapesOfRedisSentinel(t *testing.T) {
	g := newGroup(t)
	g.startServers(slotd(t), 7)
	g.startSentinels(3, slotd(t), redisSentinel(t))
	var identities []string
	for _, s := range g.sentinels {
		identities = append(identities, s.do("SENTINEL MYID"), "ID", `"`+s.port()+`"`, "PORT")
	}
	anonymous := strings.NewReplacer(identities...)
	compare := func(commands ...string) {
		for _, protocol := range []string{"2", "3"} {
			ours, theirs := nodetest.Dial(t, "tcp", g.sentinels[0].Addr()), nodetest.Dial(t, "tcp", g.sentinels[1].Addr())
			for _, command := range append([]string{"HELLO " + protocol}, commands...) {
				testproc.Eventually(t, func() error {
					words := strings.Fields(command)
					if a, b := anonymous.Replace(shape(ours.Do(words...))), anonymous.Replace(shape(theirs.Do(words...))); a != b {
						return fmt.Errorf("%s in RESP%s:\nslotd %s\nRedis %s", command, protocol, a, b)
					}
					return nil
				})
			}
		}
	}
	compare("ROLE", "INFO sentinel", "SENTINEL MASTERS", "SENTINEL MASTER main", "SENTINEL REPLICAS main", "SENTINEL SENTINELS main",
		"SENTINEL MYID", "SENTINEL DEBUG", "SENTINEL CONFIG GET *n*-*", "SENTINEL GET-MASTER-ADDR-BY-NAME main",
		"SENTINEL GET-MASTER-ADDR-BY-NAME x", "SENTINEL CKQUORUM main", "SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 1 0 *")

	g.killPrimary()
	g.sentinels[0].await("SENTINEL MASTER main", "s_down")
	compare("INFO sentinel", "SENTINEL MASTER main", "SENTINEL SENTINELS main")

	ours := strings.Fields(strings.Trim(g.sentinels[0].do("COMMAND LIST"), "[]"))
	for command := range strings.FieldsSeq(strings.Trim(g.sentinels[1].do("COMMAND LIST"), "[]")) {
		if !slices.Contains(ours, command) {
			t.Errorf("slotd's sentinel lacks %s", command)
		}
	}
}

func TestEventsAreThoseOfRedisSentinel(t *testing.T) {
	g := newGroup(t)
	g.startServers(slotd(t), 1, 2)
	// Two groups of servers would have other ports, so the two take turns with one.
	record := func(program string) (events []string) {
		g.sentinels = nil
		g.startSentinels(1, program)
		s := g.sentinels[0]
		testproc.Eventually(t, func() error {
			if replicas := s.do("SENTINEL REPLICAS main"); strings.Count(replicas, "master-link-status ok") != 2 {
				return fmt.Errorf("the replicas are %s", replicas)
			}
			return nil
		})
		s.expect("SENTINEL SET main failover-timeout 600000", "OK")
		feed, id := nodetest.Dial(t, "tcp", s.Addr()), s.do("SENTINEL MYID")
		feed.Expect("PSUBSCRIBE +*", `["psubscribe" "+*" 1]`)
		g.killPrimary()
		for event := ""; !strings.HasPrefix(event, "+switch-master"); {
			message := feed.Receive()
			if len(message.Elements) != 4 {
				t.Fatalf("after %q came %s", events, message)
			}
			// A stall of the machine can make a replica seem down for a moment.
			if event = message.Elements[2].Text + " " + message.Elements[3].Text; !strings.HasPrefix(event, "+sdown slave") {
				events = append(events, strings.ReplaceAll(event, id, "ID"))
			}
		}
		s.Kill()
		g.servers[0].Start()
		for _, replica := range g.servers[1:] {
			replica.expect("REPLICAOF 127.0.0.1 "+g.servers[0].port(), "OK")
		}
		testproc.Eventually(t, func() error { return g.following(g.servers[0]) })
		return events
	}
	if ours, theirs := record(slotd(t)), record(redisSentinel(t)); !slices.Equal(ours, theirs) {
		t.Errorf("slotd:\n%s\n\nRedis:\n%s", strings.Join(ours, "\n"), strings.Join(theirs, "\n"))
	}
}

// The file goes from Redis to slotd and back, and each must find in it what the other knew.
func TestEachKindLoadsTheOthersFile(t *testing.T) {
	g := newGroup(t)
	g.ServerLines, g.Password = "requirepass pw\nmasterauth pw\n", "pw"
	g.SentinelLines = `requirepass pw
sentinel auth-pass main pw
sentinel auth-user main default
sentinel sentinel-pass pw
sentinel rename-command main SCRIPT OTHER
sentinel notification-script main /bin/true
sentinel client-reconfig-script main /bin/true
sentinel deny-scripts-reconfig no
sentinel parallel-syncs main 4
sentinel master-reboot-down-after-period main 90000
sentinel announce-ip 127.0.0.1
sentinel announce-hostnames yes
sentinel resolve-hostnames yes
`
	g.startServers(slotd(t), 100)
	g.startSentinels(2, redisSentinel(t), slotd(t))
	s := g.sentinels[0]
	s.expect("SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 "+g.servers[0].port()+" 9 "+idA, idA)
	g.sentinels[1].Kill()
	stateLines := func() []string {
		s.expect("SENTINEL FLUSHCONFIG", "OK")
		lines := slices.DeleteFunc(strings.Split(readFile(t, s.file), "\n"), func(line string) bool { return !strings.HasPrefix(line, "sentinel ") })
		return slices.Sorted(slices.Values(lines))
	}
	before, id := stateLines(), s.do("SENTINEL MYID")
	for _, program := range []string{slotd(t), redisSentinel(t)} {
		s.Kill()
		s.Command[0] = program
		s.startSentinel()
		s.expect("SENTINEL MYID", id)
		s.expect("INFO sentinel", "slaves=1,sentinels=2")
		s.await("SENTINEL REPLICAS main", "master-link-status ok")
		s.expect("SENTINEL FLUSHCONFIG", "OK")
	}
	if after := stateLines(); !slices.Equal(before, after) {
		t.Errorf("before:\n%s\n\nafter:\n%s", strings.Join(before, "\n"), strings.Join(after, "\n"))
	}
}

func TestDebiansSentinelConf(t *testing.T) {
	g := newGroup(t)
	g.startServers(slotd(t), 100)
	stock := readFile(t, "/etc/redis/sentinel.conf")
	// The test must touch no folder of the system's, and no server but its own.
	monitor := regexp.MustCompile(`(?m)^sentinel monitor .*$`)
	text := regexp.MustCompile(`(?m)^(dir|logfile|pidfile|daemonize|supervised|sentinel known-\w+) .*\n`).ReplaceAllString(stock, "")
	s := g.prepare(slotd(t), monitor.ReplaceAllString(text, "sentinel monitor mymaster 127.0.0.1 "+g.servers[0].port()+" 2"), "--sentinel")
	comments := regexp.MustCompile(`(?m)^#.*$`)
	for _, program := range []string{slotd(t), redisSentinel(t)} {
		s.Command[0] = program
		s.Start()
		s.await("INFO sentinel", "name=mymaster,status=ok,address="+g.servers[0].Addr()+",slaves=1")
		// Redis writes such a value back without quotes, so only this direction can work.
		conn := nodetest.Dial(t, "tcp", s.Addr())
		if program == slotd(t) {
			conn.Do("SENTINEL", "CONFIG", "SET", "sentinel-pass", "a \"b\"\n")
		}
		conn.Expect("SENTINEL CONFIG GET sentinel-pass", `["sentinel-pass" "a \"b\"\n"]`)
		s.Kill()
		if program == slotd(t) && !slices.Equal(comments.FindAllString(stock, -1), comments.FindAllString(readFile(t, s.file), -1)) {
			t.Error("the rewrite has changed the comments")
		}
	}
}
