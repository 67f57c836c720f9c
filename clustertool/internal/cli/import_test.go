package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/internal/testproc"
)

// sendAll runs commands that are separated by semicolons, and returns the last reply.
func sendAll(t *testing.T, addr, script string) (last string) {
	t.Helper()
	client := redis.NewClient(&redis.Options{Addr: addr, Protocol: 2})
	defer client.Close()
	for command := range strings.SplitSeq(script, ";") {
		var args []any
		for word := range strings.FieldsSeq(command) {
			args = append(args, strings.NewReplacer(`\s`, " ", `\n`, "\n").Replace(word))
		}
		reply, err := client.Do(t.Context(), args...).Result()
		if err != nil {
			t.Fatalf("%s: %v", command, err)
		}
		last = fmt.Sprint(reply)
	}
	return last
}

func expectReply(t *testing.T, addr, script, want string) {
	t.Helper()
	if got := sendAll(t, addr, script); !strings.Contains(got, want) {
		t.Errorf("%s: got %s, want %s", script, got, want)
	}
}

func emptyCluster(t *testing.T, args ...string) string {
	addr := testproc.Slotd(t, append(args, "--cluster-enabled", "yes")...).Addr()
	run(t, "create", "--yes", addr).expect(0)
	return addr
}

func TestImportFromAServiceThatBlocksPSYNC(t *testing.T) {
	source, target := testproc.Slotd(t, "--maxmemory-policy", "allkeys-lru").Addr(), emptyCluster(t)
	sendAll(t, source, `SET a 1 PXAT 4102444800000; HSETEX h PXAT 4102444800001 FIELDS 1 f v; HSETEX h EX 25 FIELDS 1 soon v; XADD s 1-1 f v;
		FUNCTION LOAD #!lua\sname=lib\nredis.register_function('answer',function()return\s42\send);
		ACL SETUSER app on >secret ~app:* +get (~other:* +set); ACL SETUSER mover on >pw ~* +@all -psync -sync -replconf;
		ACL SETUSER blind on >pw ~* +@all -psync -dump; ACL SETUSER default off`)
	t.Setenv(sourcePasswordVariable, "pw")
	run(t, "import", target, "--from", source, "--dry-run").expect(exitFailure, "--from-user")
	run(t, "import", target, "--from", source, "--dry-run", "--from-user", "blind").expect(exitFailure, "DUMP", "NOPERM")
	run(t, "import", target, "--from", source, "--dry-run", "--from-user", "mover").expect(0, `Create the users ["app" "blind" "mover"]`)
	expectReply(t, target, "ACL USERS", "[default]")
	expectReply(t, target, "FUNCTION LIST", "[]")

	run(t, "import", target, "--from", source, "--from-user", "mover", "--yes", "--cut-over").
		expect(0, "SCAN and DUMP", `maxmemory-policy is "allkeys-lru" in the source`, `user "default"`, "holds 3 keys")
	expectReply(t, target, "PEXPIRETIME a", "4102444800000")
	expectReply(t, target, "HPEXPIRETIME h FIELDS 1 f", "4102444800001")
	expectReply(t, target, "HGET h soon", "v")
	expectReply(t, target, "FCALL answer 0", "42")
	expectReply(t, target, "AUTH app secret; SET other:1 v", "OK")
	run(t, "check", target).expect(0)
}

// interruptAt cancels a run once it prints a phrase.
type interruptAt struct {
	phrase string
	cancel func()
}

func (w interruptAt) Write(p []byte) (int, error) {
	if strings.Contains(string(p), w.phrase) {
		w.cancel()
	}
	return len(p), nil
}

func TestAnInterruptedImportShowsInCheckAndResumes(t *testing.T) {
	t.Parallel()
	source, target := testproc.Slotd(t, "--repl-diskless-sync-delay", "0").Addr(), emptyCluster(t)
	sendAll(t, source, "SET kept 1 PXAT 4102444800000; SET gone 1; RPUSH list a; HSETEX h PXAT 4102444800001 FIELDS 1 f v")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if code := Run(ctx, []string{"import", target, "--from", source, "--yes"}, strings.NewReader(""), interruptAt{"Following", cancel}, io.Discard); code == 0 {
		t.Fatal("the import has finished")
	}
	run(t, "check", target).expect(exitFailure, "an import or a restore from \""+source+"\" has not finished")
	run(t, "import", target, "--from", testproc.Slotd(t).Addr(), "--yes").expect(exitFailure, "unfinished import", "--flush")

	sendAll(t, source, "DEL gone; RPUSH list b; SET new 1")
	run(t, "import", target, "--from", source, "--yes", "--cut-over").expect(0, "Resume", "holds 4 keys")
	expectReply(t, target, "PEXPIRETIME kept", "4102444800000")
	expectReply(t, target, "HPEXPIRETIME h FIELDS 1 f", "4102444800001")
	expectReply(t, target, "LRANGE list 0 -1", "[a b]")
	expectReply(t, target, "FUNCTION LIST", "[]")
	run(t, "check", target).expect(0)
}

func TestAnImportOfAFileResumesWhereItStopped(t *testing.T) {
	t.Parallel()
	source, target := testproc.Slotd(t, "--enable-debug-command", "yes"), emptyCluster(t, "--maxmemory", "5mb")
	sendAll(t, source.Addr(), "DEBUG POPULATE 60000 key 100; RPUSH list a b; SAVE")
	file := filepath.Join(source.Dir, "dump.rdb")
	if failed := run(t, "import", target, "--from", file, "--yes"); failed.check(0) == nil {
		t.Fatal("the keys fit in maxmemory")
	}
	sendAll(t, target, "CONFIG SET maxmemory 0; CONFIG RESETSTAT")
	run(t, "import", target, "--from", file, "--yes").expect(0, "Resume", "holds 60001 keys")
	expectReply(t, target, "LRANGE list 0 -1", "[a b]")
	if stats := sendAll(t, target, "INFO commandstats"); strings.Contains(stats, "cmdstat_set:calls=60000") {
		t.Error("every key was written again")
	}
}

func TestADryRunFindsWhatWouldStopTheImport(t *testing.T) {
	t.Parallel()
	source := testproc.Slotd(t)
	file := filepath.Join(source.Dir, "dump.rdb")
	target := emptyCluster(t, "--proto-max-bulk-len", "1mb", "--rename-command", "HPEXPIREAT", "HIDDEN")
	for script, want := range map[string]string{
		"SETRANGE long 2000000 x":      "proto-max-bulk-len",
		"HSETEX h EX 999 FIELDS 1 f v": "expiring fields",
		"SET k v; MOVE k 1":            "database 1",
	} {
		sendAll(t, source.Addr(), "FLUSHALL;"+script+";SAVE")
		for _, from := range []string{source.Addr(), file} {
			run(t, "import", target, "--from", from, "--dry-run").expect(exitFailure, want)
		}
	}
	library := "#!lua name=lib\nnot Lua"
	if err := os.WriteFile(file, fmt.Appendf(nil, "REDIS0004\xf5%c%s\xff", len(library), library), 0o600); err != nil {
		t.Fatal(err)
	}
	run(t, "import", target, "--from", file, "--dry-run").expect(exitFailure, "cannot load the library")
}
