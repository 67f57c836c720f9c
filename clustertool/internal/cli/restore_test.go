package cli

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/testproc"
)

// The tag {b} is in slot 3300, and {a} in 15495.
const everyType = `SET {T}s N; APPEND {T}text N; INCR {T}n; SET {T}ttlN v EX 9999; RPUSH {T}l a b N; LMOVE {T}l {T}l2 LEFT RIGHT;
	SADD {T}set N x y; SPOP {T}set; ZADD {T}z N mN; ZUNIONSTORE {T}zz 2 {T}z {T}zz; HSET {T}h fN v; HEXPIRE {T}h 9999 FIELDS 1 fN;
	XADD {T}x * f N; XGROUP CREATE {T}x gN 0; XREADGROUP GROUP gN c STREAMS {T}x >; PFADD {T}hll N; PFCOUNT {T}hll; SETBIT {T}bits N 1;
	GEOADD {T}geo N N pN; BF.ADD {T}bloom N; JSON.SET {T}json $ [0]; JSON.ARRAPPEND {T}json $ N;
	 SORT {T}l ALPHA STORE {T}sorted; 1: SET {T}other N; 1: COPY {T}other {T}copyN DB 2;
	EVAL redis.call('INCR',KEYS[1])redis.call('SET',KEYS[2],math.random(1e9)) 2 {T}n {T}random`

func TestARestoreToEachMomentEqualsWhatWasNoted(t *testing.T) {
	t.Parallel()
	nodes, folder := startShards(t, 4, "1"), t.TempDir()
	target := startShards(t, 2, "0")
	addr := nodes[1].Addr()
	var moments []string
	var states []map[string]string
	round := 0
	note := func() { states, moments = append(states, stateOf(t, nodes...)), append(moments, moment()) }
	step := func() {
		round++
		for _, tag := range []string{"{a}", "{b}"} {
			write(t, addr, strings.NewReplacer("{T}", tag, " N", " "+strconv.Itoa(round), "ttlN", fmt.Sprint("ttl", round), "mN", fmt.Sprint("m", round),
				"fN", fmt.Sprint("f", round), "gN", fmt.Sprint("g", round), "pN", fmt.Sprint("p", round), "copyN", fmt.Sprint("copy", round)).Replace(everyType))
		}
		note()
	}
	write(t, addr, "SET untouched 1; RPUSH quiet a b; 2: SET untouched 2; SADD {b}from x; SET renewed 1 PX 60000")
	follower := follow(t, addr, folder)
	// The first time has passed by the restore, which must not let the key expire on the way.
	write(t, addr, "EVAL redis.call('PEXPIRE',KEYS[1],1000)redis.call('PERSIST',KEYS[1]) 1 renewed")
	sendAll(t, nodes[0].Addr(), "RENAME {b}from {c}to")
	step()

	sendAll(t, nodes[0].Addr(), "INCR {b}n; WAIT 1 0")
	nodes[0].Kill()
	step()
	nodes[0].Start()
	testproc.Eventually(t, func() error { return run(t, "check", addr).check(0) })

	added := testproc.Slotd(t, backupFlags...)
	nodes = append(nodes, added)
	run(t, "add-node", added.Addr(), addr, "--yes").expect(0)
	run(t, "reshard", addr, "--to", added.Addr(), "--range", "3000-4000", "--yes").expect(0)
	step()

	// Half of a slot's keys have moved one by one.
	id := func(addr string) string { return sendAll(t, addr, "CLUSTER MYID") }
	sendAll(t, added.Addr(), "CLUSTER SETSLOT 15495 IMPORTING "+id(addr))
	sendAll(t, addr, fmt.Sprintf("CLUSTER SETSLOT 15495 MIGRATING %s; MIGRATE 127.0.0.1 %d {a}n 0 5000; MIGRATE 127.0.0.1 %[2]d {a}l 0 5000", id(added.Addr()), added.Port))
	write(t, addr, "INCR {a}n; APPEND {a}text stays; SET {a}asked 1")
	note()
	open := filepath.Join(t.TempDir(), "open")
	run(t, "backup", addr, open).expect(0)
	run(t, "fix", addr, "--yes").expect(0)
	step()

	write(t, added.Addr(), "1: FLUSHDB")
	note()
	run(t, "call", "--primaries", addr, "FLUSHALL").expect(0)
	write(t, addr, "SET after 1")
	note()
	follower.stop()

	run(t, "backup", "verify", folder).expect(0, "OK")
	if report := verified(t, folder); len(report.Spans) != 1 || len(report.Gaps) > 0 || len(report.Bases) != 1 {
		t.Errorf("one base does not lead to all: %+v", report)
	}
	for i, until := range moments {
		run(t, "restore", target[0].Addr(), "--from", folder, "--until", until, "--flush", "--yes").expect(0, "Restored")
		expectState(t, fmt.Sprint("moment ", i), stateOf(t, target...), states[i])
	}
	run(t, "restore", target[0].Addr(), "--from", open, "--flush", "--yes").expect(0)
	expectState(t, "with an open slot", stateOf(t, target...), states[3])
	run(t, "check", target[0].Addr()).expect(0)

	// The time that is listed for a flush is the one to restore to.
	listed := run(t, "changes", "--from", folder, "--match", "{?}text").expect(0, "FLUSHALL (slots ").output
	if strings.Count(listed, "{b}text") != round || strings.Count(listed, "{a}text") != round+1 {
		t.Errorf("the list has more or less than the clients' writes:\n%s", listed)
	}
	line, _, _ := strings.Cut(listed, " FLUSHALL")
	run(t, "restore", target[0].Addr(), "--from", folder, "--until", line[strings.LastIndexByte(line, '\n')+1:], "--flush", "--yes").expect(0)
	expectState(t, "before the flush", stateOf(t, target...), states[len(states)-2])
}

func TestOnePrefixComesBackWhileClientsGoOn(t *testing.T) {
	t.Parallel()
	nodes, folder := startShards(t, 1, "0"), t.TempDir()
	addr := nodes[0].Addr()
	write(t, addr, "SADD base:x 1 2; SADD base:y 3; HSET cart:quiet f v; RPUSH queue a b c; 1: SET cart:other 1")
	sendAll(t, addr, `EVAL for\si=1,150000\sdo\sredis.call('RPUSH',KEYS[1],'element'..i)\send\sreturn\s1 1 cart:long`)
	follower := follow(t, addr, folder)
	// Each of these values comes from keys that are not restored.
	write(t, addr, `SADD base:y 4; SUNIONSTORE tmp base:x base:y; RENAME tmp cart:union; LMOVE queue cart:list LEFT LEFT;
		MSET cart:m 1 plain 1; SET cart:gone 1; DEL cart:gone base:x; SET cart:left 1; RENAME cart:left elsewhere; SET cart:brief 1 PX 1`)
	time.Sleep(5 * time.Millisecond)
	want, until := stateOf(t, nodes...), moment()
	write(t, addr, "DEL cart:union cart:list cart:quiet; LPOP cart:long; SET cart:m 2; SET cart:new 1; SET plain 2; 1: DEL cart:other; DEL queue")
	for key, value := range stateOf(t, nodes...) {
		if !strings.Contains(key, "cart:") {
			want[key] = value
		}
	}
	delete(want, "0 queue")
	awaitStored(t, folder, until)

	restore := []string{"restore", addr, "--from", folder, "--until", until}
	run(t, append(restore, "--yes")...).expect(exitFailure, "not empty", "--match")
	run(t, append(restore, "--match", "")...).expect(exitUsage, "must not be empty")
	run(t, append(restore, "--match", "cart:*", "--dry-run")...).expect(0, "Of the 3 such keys", "nothing was changed")
	run(t, append(restore, "--match", "cart:[mn]*", "--keep-extra", "--yes")...).expect(0, "Restored 1 key")
	expectReply(t, addr, "MGET cart:m cart:new cart:union", "[1 1 <nil>]")
	ctx, cancel := context.WithCancel(t.Context())
	if code := Run(ctx, append(restore, "--match", "cart:*", "--yes"), strings.NewReader(""), interruptAt{"Restoring", cancel}, io.Discard); code != exitPartial {
		t.Errorf("the interrupted restore has exit code %d", code)
	}

	stop := count(t, addr, "busy")
	run(t, append(restore, "--match", "cart:*", "--yes")...).expect(0, "Restored 6 keys", "deleted 1")
	expectReply(t, addr, "GET busy", strconv.FormatInt(stop(), 10))
	got := stateOf(t, nodes...)
	delete(got, "0 busy")
	expectState(t, "by pattern", got, want)

	run(t, append(restore, "--slots", sendAll(t, addr, "CLUSTER KEYSLOT queue"), "--yes")...).expect(0, "Restored 1 key")
	expectReply(t, addr, "LRANGE queue 0 -1", "[b c]")
	expectReply(t, addr, "GET plain", "2")
	follower.stop()
}

func TestARestoreBringsUsersFunctionsAndSettingsAndFitsSmallNodes(t *testing.T) {
	t.Parallel()
	nodes, folder := startShards(t, 1, "0"), t.TempDir()
	addr, target := nodes[0].Addr(), startShards(t, 1, "0", "--maxmemory", "20mb")
	library := func(name string) string {
		return `FUNCTION LOAD #!lua\sname=` + name + `\nredis.register_function('` + name + `',function()return\s42\send)`
	}
	sendAll(t, addr, "ACL SETUSER app on >secret ~* +@all; CONFIG SET notify-keyspace-events Kg;"+library("dropped")+";"+library("kept"))
	follower := follow(t, addr, folder)
	// These keys are more than the quarter of maxmemory that a sandbox gets.
	sendAll(t, addr, "DEBUG POPULATE 900 key 10000; FUNCTION DELETE dropped;"+library("later"))
	follower.stop()

	run(t, "restore", emptyCluster(t, "--rename-command", "JOURNAL", ""), "--from", folder, "--yes").expect(exitFailure, "no node was changed", "JOURNAL")
	restore := []string{"restore", target[0].Addr(), "--from", folder, "--yes"}
	ctx, cancel := context.WithCancel(t.Context())
	Run(ctx, restore, strings.NewReader(""), interruptAt{"Restoring", cancel}, io.Discard)
	run(t, "check", target[0].Addr()).expect(exitFailure, "has not finished")
	sendAll(t, target[0].Addr(), "SET partial 1; CONFIG RESETSTAT")
	run(t, restore...).expect(0, "Erase the 1 key", "Restored 900 keys")
	expectState(t, "in halves", stateOf(t, target...), stateOf(t, nodes...))
	if stats := sendAll(t, target[0].Addr(), "INFO commandstats"); strings.Contains(stats, "journal|replay:calls=2,") {
		t.Error("one sandbox has held all the keys")
	}
	expectReply(t, target[0].Addr(), "AUTH app secret; FCALL kept 0; FCALL later 0", "42")
	expectReply(t, target[0].Addr(), "CONFIG GET notify-keyspace-events", "gK")
	if listed := sendAll(t, target[0].Addr(), "FUNCTION LIST"); strings.Contains(listed, "dropped") || strings.Contains(listed, "clustertool") {
		t.Errorf("the libraries are %s", listed)
	}
}

func TestWritesThatAFailoverUndidAreNotRestored(t *testing.T) {
	t.Parallel()
	nodes, folder := startShards(t, 2, "1"), t.TempDir()
	primary, replica, target := nodes[0], nodes[1], startShards(t, 1, "0")
	follower := follow(t, primary.Addr(), folder)
	feed := launch(t, "changes", "--from", primary.Addr(), "--follow", "--json").await(`"cursor"`, 1)
	sendAll(t, primary.Addr(), "RPUSH log kept; WAIT 1 0")
	replica.Signal(syscall.SIGSTOP)
	sendAll(t, primary.Addr(), "CLIENT KILL TYPE replica; RPUSH log undone; SET undone 1")
	between := moment()
	awaitStored(t, folder, between)
	feed.await(`"keys":["undone"]`, 1)
	primary.Kill()
	replica.Signal(syscall.SIGCONT)
	sendAll(t, replica.Addr(), "CLUSTER FAILOVER TAKEOVER")
	write(t, replica.Addr(), "RPUSH log later")
	feed.await(`{"type":"undone"`, 1).await(`"later"`, 1).stop()
	follower.await("has undone", 1).stop()

	run(t, "restore", target[0].Addr(), "--from", folder, "--yes").expect(0, "Restored 1 key")
	expectReply(t, target[0].Addr(), "LRANGE log 0 -1", "[kept later]")
	run(t, "restore", target[0].Addr(), "--from", folder, "--yes", "--flush", "--until", between).expect(0, "Restored 1 key")
	expectReply(t, target[0].Addr(), "LRANGE log 0 -1", "[kept]")
}

func TestWritesThatARestartLostStayInTheBackup(t *testing.T) {
	t.Parallel()
	nodes, folder := startShards(t, 1, "0"), t.TempDir()
	node := nodes[0]
	follower := follow(t, node.Addr(), folder)
	sendAll(t, node.Addr(), "SET saved 1; SAVE; SET unsaved 1")
	want, until := stateOf(t, node), moment()
	awaitStored(t, folder, until)
	node.Kill()
	node.Start()
	follower.await("has restarted from files", 1).await("Saved a base", 2)
	run(t, "restore", node.Addr(), "--from", folder, "--until", until, "--match", "*", "--yes").expect(0)
	expectState(t, "before the crash", stateOf(t, node), want)

	// A clean stop loses nothing, so it makes no gap.
	sendAll(t, node.Addr(), "CONFIG SET save 3600\\s1; SET last 1")
	node.Stop()
	node.Start()
	write(t, node.Addr(), "SET newer 1")
	awaitStored(t, folder, moment())
	if follower.stop(); len(verified(t, folder).Gaps) != 1 {
		t.Errorf("the gaps are %q", verified(t, folder).Gaps)
	}
}

func TestARestartFromFilesOlderThanTheBaseKeepsTheBase(t *testing.T) {
	t.Parallel()
	node, folder := startShards(t, 1, "0")[0], t.TempDir()
	launch(t, "changes", "--from", node.Addr(), "--follow", "--json").await(`"cursor"`, 1).stop() // the node now has a history
	sendAll(t, node.Addr(), "SET k 1; SAVE")
	follower, until := follow(t, node.Addr(), folder), moment()
	awaitStored(t, folder, until)
	node.Kill()
	node.Start()
	follower.await("Saved a base", 2).stop()
	run(t, "restore", node.Addr(), "--from", folder, "--until", until, "--flush", "--yes").expect(0, "Restored 1 key")
}

func TestABackupOfTheFirstReleaseRestores(t *testing.T) {
	t.Parallel()
	const folder = "../../../testdata/releases/39bd9a8/backup"
	addr := emptyCluster(t)
	run(t, "backup", "verify", folder).expect(0, "Can be restored as of 2026-12-25T19:17:46.000Z")
	run(t, "restore", addr, "--from", folder, "--until", "1m ago", "--yes").expect(exitFailure, "is not in the backup", "as of 2026-12-25")
	run(t, "restore", addr, "--from", folder, "--yes").expect(0, "Restored 8 keys")
}
