package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

const release = "../../testdata/releases/39bd9a8"

func startFromRelease(t *testing.T, without string, args ...string) *testproc.Server {
	t.Helper()
	node := testproc.New(t, testproc.Built(t, "slotd"), args...)
	if err := os.CopyFS(node.Dir, os.DirFS(release+"/node")); err != nil {
		t.Fatal(err)
	}
	if err := os.RemoveAll(filepath.Join(node.Dir, without)); err != nil {
		t.Fatal(err)
	}
	node.Start()
	return node
}

func expectReleasedData(t *testing.T, node *testproc.Server) {
	t.Helper()
	w := dial(t, node)
	for command, want := range map[string]string{
		"DBSIZE":                    `8`,
		"GET string":                `"text"`,
		"PEXPIRETIME string":        `4102444800000`,
		"GET counter":               `"2"`,
		"LRANGE list 0 -1":          `["a" "b" "c" "d"]`,
		"HGETALL hash":              `["f" "v"]`,
		"SMEMBERS set":              `["m"]`,
		"ZSCORE zset m":             `"1.5"`,
		"XRANGE stream - +":         `[["1-1" ["f" "v"]]]`,
		"XPENDING stream group":     `[0 nil nil nil]`,
		"BF.MEXISTS filter a b c z": `[1 1 1 0]`,
		"BF.INFO filter CAPACITY":   `[10]`,
		"FCALL answer 0":            `42`,
	} {
		if got := w.do(command).String(); got != want {
			t.Errorf("%s: got %s, want %s", command, got, want)
		}
	}
}

func TestReleasedDataFilesOpenWhole(t *testing.T) {
	t.Parallel()
	for appendOnly, without := range map[string]string{"yes": "dump.rdb", "no": "appendonlydir"} {
		node := startFromRelease(t, without, "--appendonly", appendOnly)
		expectReleasedData(t, node)
		dial(t, node).expect("INFO replication", `(?s)master_replid2:867298fbf4b46ac7ad069398d2ce9995a31cdbe3\r.*second_repl_offset:726\r`)
	}
}

func TestReleasedClusterFilesOpenWhole(t *testing.T) {
	t.Parallel()
	const self = "2aa43d302c18da04c566fee881689e1dc93902a7"
	node := startFromRelease(t, "dump.rdb", "--appendonly", "yes", "--cluster-enabled", "yes", "--cluster-durability", "quorum")
	awaitPhrase(t, node, "CLUSTER INFO", "cluster_durability_members:3\r")
	w := dial(t, node)
	w.expect("CLUSTER INFO", `cluster_current_epoch:3\r`)
	w.expect("CLUSTER MYSHARDID", "^40a1a1066d87e07c75d86d78ecdeaeb4f69a81e8$")
	w.expect("CLUSTER NODES", self+` \S+ myself,master - \d+ \d+ 1 connected 0-16383\n`)
	w.expect("CLUSTER NODES", `c68b52c7f68ea92e46b9c8abd0283d7d295c3f46 127.0.0.1:102@202 slave\S* `+self)
	w.expect("CLUSTER NODES", `2f4eefba3f81ceaee39e7ed36a9a5efbc1b9786e 127.0.0.1:103@203 slave\S* `+self)
	w.expect("INFO keyspace", `db0:keys=8,expires=1,`)
	if file, err := os.ReadFile(filepath.Join(node.Dir, "nodes.conf.quorum")); !strings.Contains(string(file), `"seat": 3790338902894806`) {
		t.Errorf("the node has not kept its seat: %s, %v", file, err)
	}
}

func TestReleasedBackupIsRestoredWhole(t *testing.T) {
	t.Parallel()
	node := startCluster(t, 1, 0)[0]
	mustRun(t, clustertool(t, "import", node.Addr(), "--from", release+"/backup", "--yes"))
	expectReleasedData(t, node)
}
