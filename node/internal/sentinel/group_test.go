package sentinel_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/internal/testproc"
)

// name is what every test calls its primary.
const name = "main"

// A process is a server or a sentinel, slotd's or Redis's.
type process struct {
	*testproc.Server
	t      *testing.T
	client *redis.Client
	file   string
}

// A group is a primary with replicas and sentinels. Its exported fields are set before anything starts.
type group struct {
	t *testing.T
	// ServerLines and SentinelLines go into each file. A server or a sentinel needs Password to be talked to.
	ServerLines, SentinelLines string
	Password                   string
	Host                       string

	servers, sentinels []*process
}

func newGroup(t *testing.T) *group {
	t.Parallel()
	return &group{t: t, Host: "127.0.0.1"}
}

func slotd(t *testing.T) string { return testproc.Built(t, "slotd") }

func writeFile(t *testing.T, path, text string, mode os.FileMode) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), mode); err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// prepare returns a process that has yet to start, whose file holds text.
func (g *group) prepare(program, text string, flags ...string) *process {
	p := &process{Server: testproc.New(g.t, program), t: g.t}
	p.file = filepath.Join(p.Dir, "my.conf")
	writeFile(g.t, p.file, text, 0o600)
	p.Command = slices.Concat(p.Command, []string{p.file}, flags)
	// A sentinel drops the clients of a server that it reconfigures, so a command may need another try.
	p.client = redis.NewClient(&redis.Options{Addr: p.Addr(), Password: g.Password, Protocol: 2, ReadTimeout: -1, MaxRetries: 10})
	g.t.Cleanup(func() { _ = p.client.Close() })
	return p
}

// startServers starts a primary, and a replica of each priority, and waits until they have synced.
func (g *group) startServers(program string, priorities ...int) {
	lines := "repl-diskless-sync-delay 0\n" + g.ServerLines
	primary := g.prepare(program, lines)
	primary.Start()
	g.servers = append(g.servers, primary)
	for _, priority := range priorities {
		replica := g.prepare(program, lines+fmt.Sprintf("replicaof %s %d\nreplica-priority %d\n", g.Host, primary.Port, priority))
		replica.Start()
		g.servers = append(g.servers, replica)
	}
	for _, replica := range g.servers[1:] {
		replica.await("INFO replication", "master_link_status:up")
	}
}

// startSentinels starts one with each program, and waits until all know each other and the replicas.
func (g *group) startSentinels(quorum int, programs ...string) {
	for _, program := range programs {
		s := g.prepare(program, fmt.Sprintf(
			"sentinel monitor %[1]s %[2]s %[3]d %[4]d\nsentinel down-after-milliseconds %[1]s 600000\nsentinel failover-timeout %[1]s 5000\n%[5]s",
			name, g.Host, g.servers[0].Port, quorum, g.SentinelLines), "--sentinel")
		s.startSentinel()
		g.sentinels = append(g.sentinels, s)
	}
	for _, s := range g.sentinels {
		s.await("INFO sentinel", fmt.Sprintf("slaves=%d,sentinels=%d", len(g.servers)-1, len(programs)))
	}
}

// startSentinel shortens the periods, and keeps a stall of the machine from causing a TILT.
func (p *process) startSentinel() {
	p.Start()
	p.expect("SENTINEL DEBUG publish-period 200 info-period 1000 ping-period 200 ask-period 200 tilt-trigger 600000 tilt-period 1", "OK")
}

// killPrimary only now makes the sentinels impatient, so that a stall cannot have caused a failover before.
func (g *group) killPrimary() {
	g.servers[0].Kill()
	for _, s := range g.sentinels {
		if s.Running() {
			s.expect("SENTINEL SET "+name+" down-after-milliseconds 1000", "OK")
		}
	}
}

// awaitFailover waits until the sentinels agree on a living primary that the living replicas follow, and returns it.
func (g *group) awaitFailover() (primary *process) {
	g.t.Helper()
	testproc.Eventually(g.t, func() error {
		primary = nil
		for _, s := range g.sentinels {
			if !s.Running() {
				continue
			}
			addr := s.do("SENTINEL GET-MASTER-ADDR-BY-NAME " + name)
			i := slices.IndexFunc(g.servers, func(p *process) bool { return strings.HasSuffix(addr, fmt.Sprintf(" %d]", p.Port)) })
			if i < 1 || primary != nil && primary != g.servers[i] {
				return fmt.Errorf("the sentinel on %d names %s", s.Port, addr)
			}
			primary = g.servers[i]
		}
		return g.following(primary)
	})
	return primary
}

func (g *group) following(primary *process) error {
	for _, p := range g.servers {
		if !p.Running() {
			continue
		}
		want := fmt.Sprintf(" %d connected ", primary.Port)
		if p == primary {
			want = "[master "
		}
		if role := p.do("ROLE"); !strings.Contains(role, want) {
			return fmt.Errorf("the server on %d is %s, and the primary is on %d", p.Port, role, primary.Port)
		}
	}
	return nil
}

// do sends the words of a command, and shows the reply or the error.
func (p *process) do(command string) string {
	var args []any
	for word := range strings.SplitSeq(command, " ") {
		args = append(args, word)
	}
	reply, err := p.client.Do(context.Background(), args...).Result()
	if err != nil {
		return "-" + err.Error()
	}
	return fmt.Sprint(reply)
}

func (p *process) expect(command, want string) {
	p.t.Helper()
	if got := p.do(command); !strings.Contains(got, want) {
		p.t.Errorf("%s on %d gives %q, which lacks %q", command, p.Port, got, want)
	}
}

func (p *process) await(command, want string) {
	p.t.Helper()
	awaitText(p.t, func() string { return p.do(command) }, want)
}

func awaitText(t *testing.T, read func() string, want string) {
	t.Helper()
	testproc.Eventually(t, func() error {
		if got := read(); !strings.Contains(got, want) {
			return fmt.Errorf("%q lacks %q", got, want)
		}
		return nil
	})
}

func (p *process) port() string { return strconv.Itoa(p.Port) }

// followWithGoRedis writes through go-redis's failover client before and after the primary is killed.
func (g *group) followWithGoRedis(protocol int) (primary *process) {
	t, ctx := g.t, g.t.Context()
	options := &redis.FailoverOptions{MasterName: name, Protocol: protocol, Password: g.Password, SentinelPassword: g.Password}
	for _, s := range g.sentinels {
		options.SentinelAddrs = append(options.SentinelAddrs, s.Addr())
	}
	client := redis.NewFailoverClient(options)
	defer client.Close()
	testproc.Eventually(t, func() error { return client.Set(ctx, "before", "kept", 0).Err() })
	for _, replica := range g.servers[1:] {
		replica.await("GET before", "kept")
	}

	g.killPrimary()
	testproc.Eventually(t, func() error { return client.Set(ctx, "during", "1", 0).Err() })
	primary = g.awaitFailover()
	testproc.Eventually(t, func() error {
		if err := client.Set(ctx, "after", "written", 0).Err(); err != nil {
			return err
		}
		if got := primary.do("MGET before after"); got != "[kept written]" {
			return fmt.Errorf("the new primary holds %s", got)
		}
		return nil
	})

	options.ReplicaOnly = true
	reader := redis.NewFailoverClient(options)
	defer reader.Close()
	awaitText(t, func() string { return reader.Get(ctx, "after").Val() }, "written")
	return primary
}

// expectDemotion restarts the old primary, which must end up as a replica, also in its file.
func (g *group) expectDemotion() {
	old := g.servers[0]
	old.Start()
	primary := g.awaitFailover()
	awaitText(g.t, func() string { return readFile(g.t, old.file) }, " "+primary.port()+"\n")
}
