package snapshot_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/instance"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// start starts a node that has tallies beside the usual types.
func start(t *testing.T, args ...string) *nodetest.Node {
	t.Helper()
	return nodetest.StartWithTypes(t, []instance.DataType{{Descriptor: tallyType(), Commands: tallyCommands()}}, args...)
}

const inCluster = "--cluster-enabled yes"

func startWith(t *testing.T, flags string) *nodetest.Node { return start(t, strings.Fields(flags)...) }

// ownAllSlots makes a cluster of one node.
func ownAllSlots(n *nodetest.Node) *nodetest.Node {
	c := n.Dial()
	c.Expect("CLUSTER ADDSLOTSRANGE 0 16383", "OK")
	c.Await("CLUSTER INFO", "cluster_state:ok")
	return n
}

// join adds a node without slots to the cluster of another.
func join(n, cluster *nodetest.Node) *nodetest.Node {
	n.Dial().Expect(fmt.Sprint("CLUSTER MEET 127.0.0.1 ", cluster.Port), "OK")
	n.Dial().Await("CLUSTER INFO", "cluster_state:ok")
	cluster.Dial().Await("CLUSTER NODES", n.ID())
	return n
}

// The samples' keys share a slot. Each sample is there twice, with and without an expiry time.
const sampleSlot = "3300"

func eachKey(visit func(key string, s sample)) {
	for i, s := range samples() {
		key := fmt.Sprintf("{b}%d:%s:%s", i, s.typeName, s.encoding)
		visit(key, s)
		visit(key+":expiring", s)
	}
}

// run runs a sample's commands on a key, and returns the replies.
func run(t *testing.T, c *nodetest.Conn, commands, key string) (replies []resp.Value) {
	t.Helper()
	for command := range strings.SplitSeq(commands, ";") {
		args := strings.Fields(command)
		args[slices.Index(args, "K")] = key
		reply := c.Do(args...)
		if reply.Kind == resp.Error {
			t.Fatalf("%.60s on %s: %s", command, key, reply.Text)
		}
		replies = append(replies, reply)
	}
	return replies
}

func fill(t *testing.T, n *nodetest.Node) *nodetest.Node {
	t.Helper()
	c := n.Dial()
	eachKey(func(key string, s sample) {
		if run(t, c, s.build, key); strings.HasSuffix(key, ":expiring") {
			c.Expect("PEXPIREAT "+key+" 4102444800000", "1")
		}
	})
	return n
}

// describe returns all that a client can learn of a key.
func describe(t *testing.T, c *nodetest.Conn, key string, s sample) string {
	t.Helper()
	text := fmt.Sprint(run(t, c, "TYPE K; OBJECT ENCODING K; PEXPIRETIME K; DEBUG DIGEST-VALUE K", key))
	for _, reply := range run(t, c, s.show, key) {
		if s.unordered {
			slices.SortFunc(reply.Elements, func(a, b resp.Value) int { return strings.Compare(a.Text, b.Text) })
		}
		text += reply.String()
	}
	return text
}

func clustertool(t *testing.T, args ...string) (output string, _ error) {
	out, err := exec.CommandContext(t.Context(), testproc.Built(t, "clustertool"), args...).CombinedOutput()
	return string(out), err
}

func importInto(t *testing.T, flags string, from ...string) *nodetest.Node {
	t.Helper()
	n := ownAllSlots(startWith(t, inCluster+" "+flags))
	if output, err := clustertool(t, append([]string{"import", n.Addr(), "--yes", "--from"}, from...)...); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return n
}

func saved(n *nodetest.Node) (path string) {
	n.Dial().Expect("SAVE", "OK")
	return filepath.Join(n.Dir, "dump.rdb")
}

func rewrittenAndRestarted(t *testing.T, preamble string) *nodetest.Node {
	n := fill(t, start(t, "--appendonly", "yes", "--auto-aof-rewrite-percentage", "0", "--aof-use-rdb-preamble", preamble))
	c := n.Dial()
	c.Do("BGREWRITEAOF")
	c.Await("INFO persistence", "aof_rewrites:1")
	c.Await("INFO persistence", "aof_rewrite_in_progress:0")
	c.Await("INFO persistence", "aof_last_bgrewrite_status:ok")
	n.Restart()
	return n
}

func replicaOf(t *testing.T, primary *nodetest.Node) *nodetest.Node {
	n := start(t, "--replicaof", "127.0.0.1", strconv.Itoa(primary.Port))
	n.Dial().Await("INFO replication", "master_link_status:up")
	return n
}

// routes holds each way that a key can travel. A route returns the node where the samples arrive.
func routes() map[string]func(*testing.T) *nodetest.Node {
	return map[string]func(*testing.T) *nodetest.Node{
		"DUMP and RESTORE": func(t *testing.T) *nodetest.Node {
			n := start(t)
			from, to := fill(t, start(t)).Dial(), n.Dial()
			eachKey(func(key string, _ sample) {
				to.Do("RESTORE", key, fmt.Sprint(max(0, from.Do("PEXPIRETIME", key).Int)), from.Do("DUMP", key).Text, "ABSTTL")
			})
			return n
		},
		"COPY": func(t *testing.T) *nodetest.Node {
			n := fill(t, start(t))
			c := n.Dial()
			eachKey(func(key string, s sample) {
				run(t, c, "COPY K copy;"+s.change+"; RENAME copy K", key) // the copy does not share the change
			})
			return n
		},
		"RDB": func(t *testing.T) *nodetest.Node {
			n := fill(t, start(t))
			saved(n)
			n.Restart()
			return n
		},
		"AOF": func(t *testing.T) *nodetest.Node {
			n := fill(t, start(t, "--appendonly", "yes"))
			n.Restart()
			return n
		},
		"AOF with a preamble":    func(t *testing.T) *nodetest.Node { return rewrittenAndRestarted(t, "yes") },
		"AOF without a preamble": func(t *testing.T) *nodetest.Node { return rewrittenAndRestarted(t, "no") },
		"full sync":              func(t *testing.T) *nodetest.Node { return replicaOf(t, fill(t, start(t))) },
		"replication stream": func(t *testing.T) *nodetest.Node {
			primary := start(t)
			n := replicaOf(t, primary)
			c := fill(t, primary).Dial()
			c.Expect("SET last write", "OK")
			c.Expect("DEL last", "1")
			c.Await("WAIT 1 1000", "1")
			return n
		},
		"atomic move": func(t *testing.T) *nodetest.Node {
			source := fill(t, ownAllSlots(startWith(t, inCluster)))
			n := join(startWith(t, inCluster), source)
			source.Dial().Await("CLUSTER MIGRATESLOTS SLOTSRANGE "+sampleSlot+" "+sampleSlot+" NODE "+n.ID(), "OK")
			n.Dial().Await("TYPE {b}missing", "none")
			return n
		},
		"move by MIGRATE": func(t *testing.T) *nodetest.Node {
			source := fill(t, ownAllSlots(startWith(t, inCluster)))
			n := join(startWith(t, inCluster), source)
			from, to := source.Dial(), n.Dial()
			to.Await("CLUSTER SETSLOT "+sampleSlot+" IMPORTING "+source.ID(), "OK")
			from.Await("CLUSTER SETSLOT "+sampleSlot+" MIGRATING "+n.ID(), "OK")
			eachKey(func(key string, _ sample) {
				from.Expect(fmt.Sprint("MIGRATE 127.0.0.1 ", n.Port, " ", key, " 0 60000"), "OK")
			})
			to.Expect("CLUSTER SETSLOT "+sampleSlot+" NODE "+n.ID(), "OK")
			from.Expect("CLUSTER SETSLOT "+sampleSlot+" NODE "+n.ID(), "OK")
			to.Await("TYPE {b}missing", "none")
			// MIGRATE sends the time that is left, so an expiry arrives later by the time in flight.
			eachKey(func(key string, _ sample) { to.Do("PEXPIREAT", key, "4102444800000", "XX") })
			return n
		},
		"import of a file": func(t *testing.T) *nodetest.Node { return importInto(t, "", saved(fill(t, start(t)))) },
		"import of a running node": func(t *testing.T) *nodetest.Node {
			return importInto(t, "--rdbcompression no", fill(t, start(t)).Addr(), "--cut-over")
		},
		"backup, restored in short arguments and replayed": func(t *testing.T) *nodetest.Node {
			source, folder := fill(t, ownAllSlots(startWith(t, inCluster))), filepath.Join(t.TempDir(), "backup")
			if output, err := clustertool(t, "backup", source.Addr(), folder); err != nil {
				t.Fatalf("%v: %s", err, output)
			}
			n := importInto(t, "--proto-max-bulk-len 1mb --appendonly yes", folder)
			n.Restart()
			n.Dial().Await("TYPE {b}missing", "none")
			return n
		},
	}
}

func TestEveryTypeAndEncodingHasASample(t *testing.T) {
	n := fill(t, start(t))
	for _, d := range n.Engine.Types.All() {
		for _, encoding := range d.Encodings {
			if !slices.ContainsFunc(samples(), func(s sample) bool { return s.typeName == d.Name && s.encoding == encoding }) {
				t.Errorf("the type %s has no sample in the encoding %s", d.Name, encoding)
			}
		}
	}
	c := n.Dial()
	eachKey(func(key string, s sample) {
		c.Expect("TYPE "+key, s.typeName)
		c.Expect("OBJECT ENCODING "+key, strconv.Quote(s.encoding))
		if found := c.Do("SCAN", "0", "MATCH", key, "TYPE", s.typeName, "COUNT", "1000").String(); !strings.Contains(found, key) {
			t.Errorf("SCAN by type gives %s for %s", found, key)
		}
	})
}

func TestEveryTypeSurvivesEveryRoute(t *testing.T) {
	original, want := fill(t, start(t)).Dial(), map[string]string{}
	eachKey(func(key string, s sample) { want[key] = describe(t, original, key, s) })
	for name, route := range routes() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := route(t).Dial()
			c.Expect("DBSIZE", strconv.Itoa(len(want)))
			eachKey(func(key string, s sample) {
				if got := describe(t, c, key, s); got != want[key] {
					t.Errorf("%s arrives as %.300s, want %.300s", key, got, want[key])
				}
			})
		})
	}
}

func TestDigestFollowsTheContentAndNotTheEncoding(t *testing.T) {
	c := fill(t, start(t)).Dial()
	unpacked := fill(t, startWith(t, "--hash-max-listpack-entries 0 --set-max-intset-entries 0 --set-max-listpack-entries 0 "+
		"--zset-max-listpack-entries 0 --list-max-listpack-size 1 --stream-node-max-entries 1")).Dial()
	eachKey(func(key string, s sample) {
		before := c.Do("DEBUG", "DIGEST-VALUE", key).String()
		unpacked.Expect("DEBUG DIGEST-VALUE "+key, before)
		if run(t, c, s.change, key); c.Do("DEBUG", "DIGEST-VALUE", key).String() == before {
			t.Errorf("the digest of %s misses %s", key, s.change)
		}
	})
}
