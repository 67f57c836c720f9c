package e2e

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

func TestEveryCleanStopSavesAndExitsWithZero(t *testing.T) {
	t.Parallel()
	node := testproc.Slotd(t, "--save", "3600 1")
	for name, stop := range map[string]func(wire){
		"SIGTERM":  func(wire) { node.Signal(syscall.SIGTERM) },
		"SIGINT":   func(wire) { node.Signal(syscall.SIGINT) },
		"SHUTDOWN": func(w wire) { w.send("SHUTDOWN") },
	} {
		w := dial(t, node)
		w.expect("SET stopped-by "+name, `^OK$`)
		stop(w)
		if reply, err := w.replies.Read(); !errors.Is(err, io.EOF) {
			t.Errorf("%s: the client got %s, %v", name, reply, err)
		}
		if code := node.Wait(); code != 0 {
			t.Errorf("%s: exit code %d", name, code)
		}
		node.Start()
		dial(t, node).expect("GET stopped-by", "^"+name+"$")
	}
}

func TestNodeOutlivesItsDescriptorLimit(t *testing.T) {
	t.Parallel()
	const limit = 100
	node := testproc.New(t, testproc.Built(t, "slotd"))
	node.Command = append([]string{"sh", "-c", "ulimit -n " + strconv.Itoa(limit) + ` && exec "$@"`, "sh"}, node.Command...)
	node.Start()
	early := dial(t, node)
	early.expect("SET key kept", `^OK$`)

	var crowd []wire
	for range limit + 20 {
		crowd = append(crowd, dial(t, node))
	}
	testproc.Eventually(t, func() error {
		stats, log := early.do("INFO stats").Text, node.Log()
		if strings.Contains(stats, "rejected_connections:0") && !strings.Contains(log, "too many open files") {
			return errors.New("the node has not reached its limit")
		}
		return nil
	})
	early.expect("GET key", `^kept$`)

	for _, w := range crowd {
		w.Close()
	}
	client := connect(t, node)
	testproc.Eventually(t, func() error { return client.Get(t.Context(), "key").Err() })
}

func TestRefusedStartChangesNoFile(t *testing.T) {
	t.Parallel()
	occupy := func(t *testing.T, port int) string {
		listener, err := net.Listen("tcp", "127.0.0.1:"+strconv.Itoa(port))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { listener.Close() })
		return strconv.Itoa(port)
	}
	set := func(name, value string) func(*testing.T, *testproc.Server) string {
		return func(_ *testing.T, node *testproc.Server) string {
			node.Args = append(node.Args, "--"+name, value)
			return name
		}
	}

	// Each fault returns what the node's complaint must name.
	for name, fault := range map[string]func(*testing.T, *testproc.Server) string{
		"busy port":       func(t *testing.T, node *testproc.Server) string { return occupy(t, node.Port) },
		"busy bus port":   func(t *testing.T, node *testproc.Server) string { return occupy(t, node.Port+10000) },
		"unknown setting": set("max-memory", "1gb"),
		"bad value":       set("maxmemory", "plenty"),
		"damaged nodes.conf": func(t *testing.T, node *testproc.Server) string {
			line := strings.Repeat("a", 40) + " 127.0.0.1:1@2 myself,master - 0 0 0 connected 20000\n"
			if err := os.WriteFile(filepath.Join(node.Dir, "nodes.conf"), []byte(line), 0o644); err != nil {
				t.Fatal(err)
			}
			return "nodes.conf line 1"
		},
	} {
		for _, state := range []string{"new", "used"} {
			t.Run(name+" in a "+state+" folder", func(t *testing.T) {
				node := testproc.New(t, testproc.Built(t, "slotd"), "--cluster-enabled", "yes", "--appendonly", "yes", "--save", "3600 1")
				if state == "used" {
					node.Start()
					node.Kill()
				}
				cause := fault(t, node)
				before, earlierLog := filesIn(t, node.Dir), node.Log()

				if err := node.Spawn(); err != nil {
					t.Fatal(err)
				}
				if code := node.Wait(); code != 1 || !strings.Contains(strings.TrimPrefix(node.Log(), earlierLog), cause) {
					t.Errorf("exit code %d, want 1 and a word on %s", code, cause)
				}
				if after := filesIn(t, node.Dir); !maps.Equal(after, before) {
					t.Errorf("the folder holds\n%q, but held\n%q", after, before)
				}
			})
		}
	}
}

// filesIn maps each path under dir to its content.
func filesIn(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		var content []byte
		if err == nil && !entry.IsDir() {
			content, err = os.ReadFile(filepath.Join(dir, name))
		}
		files[name] = string(content)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}
