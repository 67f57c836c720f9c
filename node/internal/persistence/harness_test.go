package persistence_test

import (
	"context"
	"io"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/instance"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/node/internal/testkit/oracle/differential"
	"github.com/slotd/slotd/node/internal/testkit/oracle/workload"
)

const firstIncremental = "appendonlydir/appendonly.aof.1.incr.aof"

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectError(t testing.TB, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Fatalf("got %v, want an error with %q", err, part)
		}
	}
}

func expectRefusal(t testing.TB, c *nodetest.Conn, command, prefix string) {
	t.Helper()
	if got := c.Do(strings.Fields(command)...).String(); !strings.HasPrefix(got, prefix) {
		t.Fatalf("%s: got %s, want %s", command, got, prefix)
	}
}

func dataOf(t testing.TB, addr string) differential.Dataset {
	t.Helper()
	data, err := differential.ReadDataset(addr)
	must(t, err)
	return data
}

// churn sends random commands of every type, drawn from a rule of the workload.
func churn(t testing.TB, c *nodetest.Conn, rule string, seed uint64, steps int) {
	generator, err := workload.New(seed)
	if err != nil {
		t.Error(err)
		return
	}
	for ; steps > 0; steps -= 50 {
		var batch []byte
		count := 0
		for range 50 {
			for _, args := range generator.Next(rule) {
				batch, count = resp.AppendCommand(batch, args...), count+1
			}
		}
		c.SendRaw(batch)
		for range count {
			c.Receive()
		}
	}
}

// fillLarge adds a value of each type that is too large to be packed.
func fillLarge(c *nodetest.Conn) {
	list, set, zset, hash := []string{"RPUSH", "big:l"}, []string{"SADD", "big:s"}, []string{"ZADD", "big:z"}, []string{"HSET", "big:h"}
	for i := range 700 {
		n, text := strconv.Itoa(i*i*i-5000), strings.Repeat(strconv.Itoa(i), i%40)+"."+strconv.Itoa(i)
		list, set, zset, hash = append(list, n, text), append(set, n, text), append(zset, n+".5", text), append(hash, text, n)
		if i < 250 {
			c.Do("XADD", "big:x", strconv.Itoa(i/3+1)+"-*", "n", n, "f"+strconv.Itoa(i/90), text)
		}
	}
	for _, args := range [][]string{list, set, zset, hash, {"SET", "big:string", strings.Join(list, " ")}} {
		c.Do(args...)
	}
	c.Expect("XGROUP CREATE big:x g 0", "OK")
	c.Do("XREADGROUP", "GROUP", "g", "reader", "COUNT", "5", "STREAMS", "big:x", ">")
	c.Expect("XDEL big:x 1-1", "1") // which stays pending
}

func awaitRewrite(c *nodetest.Conn) {
	c.Await("INFO persistence", `aof_rewrite_in_progress:0\r\naof_rewrite_scheduled:0`)
}

func rewrite(c *nodetest.Conn) {
	c.Expect("BGREWRITEAOF", "Background append only file rewriting started")
	awaitRewrite(c)
}

// stopped returns a node that is not running, for a test to put files in its folder.
func stopped(t testing.TB) *nodetest.Node {
	n := nodetest.Start(t)
	n.Abort()
	return n
}

func filesIn(t testing.TB, dir string) map[string]string {
	files := map[string]string{}
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(filepath.Join(dir, name))
		files[name] = string(content)
		return err
	}))
	return files
}

func writeFile(t testing.TB, dir, name, content string) {
	must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
}

// expectRefusedStart also checks that the files are left as they were.
func expectRefusedStart(t *testing.T, n *nodetest.Node, parts ...string) {
	t.Helper()
	before := filesIn(t, n.Dir)
	expectError(t, n.TryRestart(), parts...)
	if !maps.Equal(before, filesIn(t, n.Dir)) {
		t.Fatal("a refused start changed the files")
	}
}

// A site is a port and a folder's name, for nodes on a file system of the test's own.
type site struct {
	t         *testing.T
	port, dir string
	log       io.Writer
}

func newSite(t *testing.T) *site {
	return &site{t, strconv.Itoa(testproc.FreePort(t)), t.TempDir(), t.Output()}
}

func (s *site) start(ctx context.Context, fsys vfs.FS, args ...string) (*instance.Instance, error) {
	cfg, err := config.Load(append([]string{
		"--port", s.port, "--bind", "127.0.0.1", "--dir", s.dir, "--event-loops", "1", "--enable-debug-command", "yes",
	}, args...))
	if err != nil {
		return nil, err
	}
	n, err := instance.StartOn(ctx, cfg, slog.New(slog.NewTextHandler(s.log, nil)), fsys)
	if err == nil {
		s.t.Cleanup(n.Abort)
	}
	return n, err
}

func (s *site) run(fsys vfs.FS, args ...string) (*instance.Instance, *nodetest.Conn) {
	s.t.Helper()
	n, err := s.start(context.Background(), fsys, args...)
	must(s.t, err)
	return n, s.dial()
}

func (s *site) dial() *nodetest.Conn { return nodetest.Dial(s.t, "tcp", "127.0.0.1:"+s.port) }

func failEvery(disk *memfs.FS, failing memfs.Op) {
	disk.SetHook(func(op memfs.Op, _ string) error {
		if op == failing {
			return syscall.ENOSPC
		}
		return nil
	})
}

// stallWrites holds up writes to the files whose path contains name.
func stallWrites(disk *memfs.FS, name string) (release func()) {
	released := make(chan struct{})
	disk.SetHook(func(op memfs.Op, path string) error {
		if op == memfs.Write && strings.Contains(path, name) {
			<-released
		}
		return nil
	})
	return func() { close(released) }
}
