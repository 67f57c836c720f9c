package persistence_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func encode(commands ...string) string {
	var out []byte
	for _, command := range commands {
		out = resp.AppendCommand(out, strings.Fields(command)...)
	}
	return string(out)
}

func rdbOf(write func(*rdb.Writer)) string {
	var file strings.Builder
	w := rdb.NewWriter(&file, rdb.Options{})
	write(w)
	_ = w.Close()
	return file.String()
}

func addString(w *rdb.Writer, db int, key string, expireAt int64) {
	w.Key(db, []byte(key), rdb.String, expireAt)
	w.String([]byte("v"))
}

// withAOF returns a stopped node whose incremental file holds content.
func withAOF(t *testing.T, content string, args ...string) *nodetest.Node {
	n := nodetest.Start(t, append(args, "--appendonly", "yes")...)
	n.Abort()
	writeFile(t, n.Dir, firstIncremental, content)
	return n
}

func TestAppendonlyBesideOnlyAnRDBLoadsIt(t *testing.T) {
	n := stopped(t)
	writeFile(t, n.Dir, "dump.rdb", rdbOf(func(w *rdb.Writer) { addString(w, 0, "k", rdb.NoExpiry) }))
	n.Restart("--appendonly", "yes")
	must(t, os.Remove(filepath.Join(n.Dir, "dump.rdb")))
	n.Restart()
	n.Dial().Expect("GET k", `"v"`)
}

func TestSingleOlderAOFIsUpgraded(t *testing.T) {
	n := stopped(t)
	preamble := rdbOf(func(w *rdb.Writer) { addString(w, 0, "a", rdb.NoExpiry) })
	writeFile(t, n.Dir, "appendonly.aof", preamble+encode("SELECT 1", "SET b v"))
	n.Restart("--appendonly", "yes")
	n.Dial().Expect("SET c v", "OK")
	n.Restart()
	n.Dial().Expect("MGET a b c", `["v" nil "v"]`)
	want := "file appendonly.aof seq 1 type b\nfile appendonly.aof.1.incr.aof seq 1 type i\n"
	if files := filesIn(t, n.Dir); files["appendonly.aof"] != "" || files["appendonlydir/appendonly.aof.manifest"] != want {
		t.Fatalf("the folder holds %q", files)
	}
}

func TestExpiredKeysAreDroppedFromAnRDBButNotWhileAnAOFIsReplayed(t *testing.T) {
	n := stopped(t)
	writeFile(t, n.Dir, "dump.rdb", rdbOf(func(w *rdb.Writer) {
		addString(w, 0, "gone", 1000)
		addString(w, 0, "epoch", 0)
		addString(w, 0, "kept", time.Now().Add(time.Hour).UnixMilli())
		w.Key(0, []byte("empty"), rdb.Set, rdb.NoExpiry)
		w.Count(0)
	}))
	n.Restart()
	n.Dial().Await("INFO persistence", `rdb_last_load_keys_expired:2\r\nrdb_last_load_keys_loaded:1\r\n`)

	n = withAOF(t, encode("SET k 1 PXAT 1000", "INCR k", "PERSIST k"))
	n.Restart()
	n.Dial().Expect("GET k", `"2"`)
}

func TestTornEndIsCutAndLogged(t *testing.T) {
	whole := encode("SET a 1")
	for _, tail := range []string{encode("SET b 2")[:9], encode("MULTI", "SET b 2"), "\x00\x00\x00"} {
		n := withAOF(t, whole+tail, "--aof-load-truncated", "no")
		expectRefusedStart(t, n, firstIncremental, "offset 27", "aof-load-truncated")

		s, log := newSite(t), new(bytes.Buffer)
		s.dir, s.log = n.Dir, log
		node, c := s.run(vfs.OS{}, "--appendonly", "yes")
		c.Expect("SET c 3", "OK")
		node.Abort()
		if !strings.Contains(log.String(), "truncating the torn end of the AOF") {
			t.Fatalf("the log is %s", log)
		}
		n.Restart()
		n.Dial().Expect("MGET a b c", `["1" nil "3"]`)
	}
}

func TestDamagedAOFStopsTheStart(t *testing.T) {
	set := encode("SET a 1")
	for content, want := range map[string]string{
		set + "?" + set: `offset 27: expected '*'`,
		set + strings.Replace(set, "$1", "$900", 1) + set:     "offset 27: the last 56 bytes are an unfinished command, or whole commands after a damaged length",
		set + encode("NOSUCH k") + set:                        "offset 27: the command fails: \"ERR unknown command 'NOSUCH'",
		set + encode("SELECT 99") + set:                       "offset 27: the command fails: \"ERR DB index is out of range",
		set + encode("MULTI", "LPUSH a x", "EXEC", "SET b 1"): "the command fails: \"WRONGTYPE",
		set + encode("MULTI", "SET b 1", "EXEX") + set:        "unknown command 'EXEX'",
		rdbOf(func(*rdb.Writer) {}):                           "only the first file",
	} {
		expectRefusedStart(t, withAOF(t, content), firstIncremental, want)
	}
	n := withAOF(t, "")
	must(t, os.Remove(filepath.Join(n.Dir, firstIncremental)))
	expectRefusedStart(t, n, firstIncremental, "manifest lists")
}

func TestBadRDBStopsTheStart(t *testing.T) {
	good := rdbOf(func(w *rdb.Writer) { addString(w, 0, "k", rdb.NoExpiry) })
	for content, want := range map[string]string{
		"":                                 "offset 0: the data ends too soon",
		good[:len(good)-1]:                 "the data ends too soon",
		strings.Replace(good, "v", "w", 1): "the checksum does not match",
		"REDIS0014\x1c\x01k":               `key "k": an array (Redis's type 28) is not supported`,
		rdbOf(func(w *rdb.Writer) { addString(w, 16, "k", rdb.NoExpiry) }): `key "k": it is in database 16: set databases to at least 17`,
		rdbOf(func(w *rdb.Writer) {
			addString(w, 0, "k", rdb.NoExpiry)
			addString(w, 0, "k", rdb.NoExpiry)
		}): `key "k": the key occurs twice`,
		rdbOf(func(w *rdb.Writer) {
			w.Key(0, []byte("s"), rdb.Set, rdb.NoExpiry)
			w.Count(2)
			w.String([]byte("m"))
			w.String([]byte("m"))
		}): `key "s": the member "m" occurs twice`,
	} {
		n := stopped(t)
		writeFile(t, n.Dir, "dump.rdb", content)
		expectRefusedStart(t, n, "dump.rdb: offset", want)
	}
}

func TestClusterNodeRefusesOtherDatabases(t *testing.T) {
	n := stopped(t)
	writeFile(t, n.Dir, "dump.rdb", rdbOf(func(w *rdb.Writer) { addString(w, 1, "k", rdb.NoExpiry) }))
	expectError(t, n.TryRestart("--cluster-enabled", "yes"), "set cluster-databases to at least")
}

// slowOpen holds up the opening of a file until the test lets it go on.
type slowOpen struct {
	vfs.FS
	reached, proceed chan struct{}
}

func (s slowOpen) Open(path string) (vfs.File, error) {
	close(s.reached)
	<-s.proceed
	return s.FS.Open(path)
}

func TestNodeAnswersLoadingAndCanBeStoppedMeanwhile(t *testing.T) {
	s := newSite(t)
	disk := memfs.New(s.dir)
	n, c := s.run(disk)
	c.Expect("SET k v", "OK")
	must(t, n.Shutdown(0))

	for _, interrupt := range []bool{true, false} {
		slow := slowOpen{disk, make(chan struct{}), make(chan struct{})}
		ctx, cancel := context.WithCancel(context.Background())
		started := make(chan error)
		go func() {
			_, err := s.start(ctx, slow)
			started <- err
		}()
		<-slow.reached
		c := s.dial()
		expectRefusal(t, c, "GET k", "-LOADING")
		c.Await("INFO persistence", "loading:1")
		if interrupt {
			cancel()
		}
		close(slow.proceed)
		if err := <-started; errors.Is(err, context.Canceled) != interrupt {
			t.Fatalf("interrupted %v: %v", interrupt, err)
		}
		if !interrupt {
			c.Expect("GET k", `"v"`)
		}
		cancel()
	}
}

func TestTwoNodesCannotUseTheSameFiles(t *testing.T) {
	first, second := nodetest.Start(t, "--appendonly", "yes", "--save", "3600 1"), newSite(t)
	second.dir = first.Dir
	_, err := second.start(t.Context(), vfs.OS{})
	expectError(t, err, "dump.rdb: another node is using it")
	_, err = second.start(t.Context(), vfs.OS{}, "--save", "", "--appendonly", "yes")
	expectError(t, err, "appendonlydir: another node is using it")

	_, c := second.run(vfs.OS{}, "--save", "")
	expectError(t, c.Do("SAVE").Err(), "another node is using it")
	expectError(t, c.Do("CONFIG", "SET", "appendonly", "yes").Err(), "another node is using it")
	first.Abort()
	c.Expect("SAVE", "OK")
}

func sample(t *testing.T, name string) string {
	folder := os.Getenv("SAMPLES")
	if folder == "" {
		t.Skip("SAMPLES does not name a folder of other servers' files")
	}
	content, err := os.ReadFile(filepath.Join(folder, name))
	must(t, err)
	return string(content)
}

func TestFilesOfNewerServers(t *testing.T) {
	commands := sample(t, "commands.jsonl")
	reference := nodetest.Start(t)
	c, library := reference.Dial(), ""
	for line := range strings.Lines(commands) {
		var args []string
		must(t, json.Unmarshal([]byte(line), &args))
		if args[0] == "FUNCTION" {
			library = args[2]
		} else {
			must(t, c.Do(args...).Err())
		}
	}
	for _, name := range []string{"valkey-8.0.rdb", "redis-7.4.rdb"} {
		n := stopped(t)
		writeFile(t, n.Dir, "dump.rdb", sample(t, name))
		n.Restart("--rdbcompression", "no")
		must(t, dataOf(t, n.Addr()).Compare(dataOf(t, reference.Addr())))
		n.Dial().Expect("SAVE", "OK")
		if library == "" || !strings.Contains(filesIn(t, n.Dir)["dump.rdb"], library) {
			t.Errorf("%s: the function library is lost", name)
		}
	}
	for name, want := range map[string][2]string{
		"newer/hash_lp_with_hexpire_v12.rdb": {"HPEXPIRETIME myhash FIELDS 2 field1 field3", "[70368744177663 -1]"},
		"newer/hash_with_expire_v12.rdb":     {"HPEXPIRETIME myhash FIELDS 2 field1 field3", "[70368744170663 -1]"},
		"newer/valkey_hash2_with_hfe.rdb":    {"HPEXPIRETIME hash2-hfe FIELDS 3 F1 F2 F3", "[2715785640000 2400425640000 -1]"},
		"redis-7.4-field-expiry.rdb":         {"INFO keyspace", "subexpiry=1"},
		"public/redis_50_with_streams.rdb":   {"XLEN mystream", "4"},
		"public/redis_40_with_module.rdb":    {"JSON.RESP foo", `[{ "name" "bb" "counts" 4]`},
		"newer/redis_json.rdb":               {"JSON.MGET json-arr json-str .", `["[1,true,\"hello\",3.14]" "\"hello\""]`},
	} {
		n := stopped(t)
		writeFile(t, n.Dir, "dump.rdb", sample(t, name))
		n.Restart()
		if got := n.Dial().Do(strings.Fields(want[0])...).String(); !strings.Contains(got, want[1]) {
			t.Errorf("%s: %s gives %s, want %s", name, want[0], got, want[1])
		}
	}
	for name, want := range map[string]string{
		"newer/module_aux_v12.rdb": `key "mykey": a value of the module test__rdb`,
	} {
		n := stopped(t)
		writeFile(t, n.Dir, "dump.rdb", sample(t, name))
		expectRefusedStart(t, n, "dump.rdb: offset", want)
	}
}

// Redis 7.0 let XSETID go below a deleted entry, and a rewrite states such a history in one command.
func TestAStreamThatEndsBeforeADeletedEntryIsReplayed(t *testing.T) {
	n := stopped(t)
	var log []byte
	for _, line := range []string{"XADD s 1-1 f v", "XADD s 9-1 f v", "XDEL s 9-1", "XSETID s 1-1 ENTRIESADDED 2 MAXDELETEDID 9-1"} {
		log = resp.AppendCommand(log, strings.Fields(line)...)
	}
	writeFile(t, n.Dir, "appendonly.aof", string(log))
	n.Restart("--appendonly", "yes")
	c := n.Dial()
	c.Expect("XADD s 2-1 f v", `"2-1"`)
	c.Expect("XTRIM s MINID 3", "2")
}
