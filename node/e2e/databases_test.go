package e2e

import (
	"bufio"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/internal/testproc"
)

// keysByDatabase returns each string of the first databases, under a name such as "2/key".
func keysByDatabase(t *testing.T, nodes cluster) string {
	found := map[string]string{}
	for _, node := range nodes {
		for db := range 4 {
			client := redis.NewClient(&redis.Options{Addr: node.Addr(), DB: db})
			for _, key := range result(t, client.Keys(t.Context(), "*")) {
				found[fmt.Sprint(db, "/", key)] = fmt.Sprint(result(t, client.Get(t.Context(), key)), result(t, client.PExpireTime(t.Context(), key)))
			}
			client.Close()
		}
	}
	return fmt.Sprint(found)
}

func TestDatabasesSurviveImportsMovesAndBackups(t *testing.T) {
	t.Parallel()
	source, nodes := testproc.Slotd(t), startCluster(t, 2, 0, "--cluster-databases", "4")
	conn := connect(t, source).Conn()
	write := func(commands ...string) {
		for _, command := range commands {
			var args []any
			for word := range strings.FieldsSeq(command) {
				args = append(args, word)
			}
			result(t, conn.Do(t.Context(), args...))
		}
	}
	write("SET a zero", "SELECT 1", "SET doomed v", "SELECT 2", "MSET a two b two c two", "EXPIRE c 9999")
	single := startCluster(t, 1, 0)
	if output, err := clustertool(t, "import", single[0].Addr(), "--from", source.Addr(), "--yes").CombinedOutput(); err == nil || !strings.Contains(string(output), "cluster-databases") {
		t.Errorf("an import into one database gave %v: %s", err, output)
	}

	tool := clustertool(t, "import", nodes[0].Addr(), "--from", source.Addr(), "--yes")
	input, _ := tool.StdinPipe()
	output, _ := tool.StdoutPipe()
	tool.Stderr = t.Output()
	if err := tool.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = tool.Process.Kill() })
	for lines := bufio.NewScanner(output); lines.Scan() && !strings.HasPrefix(lines.Text(), "Following"); {
	}
	write("MOVE b 3", "COPY c a DB 3", "RENAME a b", "SELECT 1", "FLUSHDB", "SET b one")
	fmt.Fprintln(input)
	if err := tool.Wait(); err != nil {
		t.Fatal(err)
	}
	want := keysByDatabase(t, cluster{source})
	expectSame := func(when string, nodes cluster) {
		t.Helper()
		if got := keysByDatabase(t, nodes); got != want {
			t.Errorf("after %s the cluster has %s, want %s", when, got, want)
		}
	}
	expectSame("the import", nodes)

	for i, mode := range []string{"keys", "atomic"} {
		mustRun(t, clustertool(t, "reshard", nodes[0].Addr(), "--range", "3300", "--to", nodes[1-i].Addr(), "--mode", mode, "--yes"))
		expectSame("a move", nodes)
	}
	folder, restored := filepath.Join(t.TempDir(), "backup"), startCluster(t, 1, 0, "--cluster-databases", "4")
	mustRun(t, clustertool(t, "backup", nodes[0].Addr(), folder))
	mustRun(t, clustertool(t, "import", restored[0].Addr(), "--from", folder, "--yes"))
	expectSame("a restore", restored)
}
