package hashcmd_test

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/rdb/crc64"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

const far = "4102444800000"

func numbered(format string, from, to int) string {
	var all strings.Builder
	for i := from; i < to; i++ {
		fmt.Fprintf(&all, format, i)
	}
	return all.String()
}

// outlast returns once a time one millisecond after the last command has passed.
func outlast(c *nodetest.Conn) { c.Expect("DEBUG SLEEP 0.003", "OK") }

func TestEffectsNeedNoClockAndNoCommandAfterRedis74(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	c.Expect("HSET h a 1 b 2 c 3", "3")
	for _, step := range [][2]string{
		{"HEXPIREAT h 4102444800 NX FIELDS 2 a missing", "HPEXPIREAT h " + far + " FIELDS 1 a"},
		{"HEXPIREAT h 4102444800 FIELDS 1 a NX", ""},
		{"HINCRBYFLOAT h a 0.5", "MULTI; HSET h a 1.5; HPEXPIREAT h " + far + " FIELDS 1 a; EXEC"},
		{"HSETEX h KEEPTTL FIELDS 2 a 1 b 2", "MULTI; HSET h a 1 b 2; HPEXPIREAT h " + far + " FIELDS 1 a; EXEC"},
		{"HSETEX h FXX FIELDS 1 b 3", "HSET h b 3"},
		{"HGETEX h PERSIST FIELDS 2 a b", "HPERSIST h FIELDS 1 a"},
		{"HGETEX h FIELDS 1 a", ""},
		{"HEXPIRE h 0 FIELDS 1 a", "HDEL h a"},
		{"HGETDEL h FIELDS 2 a b", "HDEL h b"},
	} {
		if got := n.Effects(c, step[0]); got != step[1] {
			t.Errorf("%s journals %q, want %q", step[0], got, step[1])
		}
	}
}

// More fields expire than one command deletes, so the rest must be hidden.
func TestNoCommandSeesAnExpiredField(t *testing.T) {
	const expired = 5000
	n := nodetest.Start(t)
	c := n.Dial()
	c.Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
	c.Expect("HSET h live 1", "1")
	c.Expect("HSETEX h PX 1 FIELDS "+strconv.Itoa(expired)+numbered(" f%04d 7", 0, expired), "1")
	c.Expect("RPUSH list h", "1")
	outlast(c)
	for _, step := range [][2]string{
		{"HGET h f4999", "nil"}, {"HEXISTS h f4999", "0"}, {"HSTRLEN h f4999", "0"}, {"HLEN h", "1"},
		{"HKEYS h", `["live"]`}, {"HVALS h", `["1"]`}, {"HGETALL h", `["live" "1"]`}, {"HTTL h FIELDS 1 f4999", "[-2]"},
		{"HRANDFIELD h", `"live"`}, {"HRANDFIELD h 5", `["live"]`}, {"HRANDFIELD h -2", `["live" "live"]`},
		{"HSCAN h 0 COUNT 100000 NOVALUES", `["0" ["live"]]`}, {"SORT list BY nosort GET *->f4999", "[nil]"},
		{"HDEL h f4998", "0"}, {"HSETNX h f4997 1", "1"}, {"HSET h f4996 1", "1"}, {"HPERSIST h FIELDS 1 f4995", "[-2]"},
		{"HEXPIRE h 100 FIELDS 1 f4994", "[-2]"}, {"HGETDEL h FIELDS 1 f4993", "[nil]"}, {"HSETEX h FXX FIELDS 1 f4992 1", "0"},
	} {
		c.Expect(step[0], step[1])
	}
	if got := n.Effects(c, "HINCRBY h f4999 1"); !strings.HasSuffix(got, " f4999; HINCRBY h f4999 1") || !strings.HasPrefix(got, "HDEL h ") {
		t.Errorf("the journal has %q", got)
	}
	c.Await("INFO keyspace", "subexpiry=1")
	c.Expect("DEBUG SET-ACTIVE-EXPIRE 1", "OK")
	c.Await("INFO keyspace", "subexpiry=0")
	c.Await("INFO stats", fmt.Sprintf(`expired_subkeys:%d\r`, expired))
	c.Expect("HLEN h", "4")
}

func TestTheSweepFollowsAHashWhereverItGoes(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	c.Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
	for i := range 500 {
		c.Expect(fmt.Sprintf("HSETEX {a}%d PXAT %s FIELDS 1 f v", i, far), "1")
	}
	for i := range 500 {
		c.Do("HPEXPIRE", fmt.Sprint("{a}", i), "1", "FIELDS", "1", "f")
	}
	c.Do("RESTORE", "restored", "0", c.Do("DUMP", "{a}0").Text)
	for _, command := range []string{"RENAME {a}1 renamed", "COPY {a}2 copied DB 2", "MOVE {a}3 3", "SWAPDB 3 4", "PEXPIREAT {a}4 " + far,
		"SET {a}5 string", "DEL {a}5 {a}6", "DEBUG RELOAD", "DEBUG SET-ACTIVE-EXPIRE 1"} {
		if err := c.Do(strings.Fields(command)...).Err(); err != nil {
			t.Fatalf("%s: %v", command, err)
		}
	}
	c.Await("INFO keyspace", `Keyspace\r\n"`)
}

func TestObserversHearOfAnExpiredField(t *testing.T) {
	n := nodetest.Start(t, "--notify-keyspace-events", "Khg")
	c, events, watcher, tracker := n.Dial(), n.Dial(), n.Dial(), n.Dial()
	c.Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
	c.Expect("HSETEX h PX 1 FIELDS 1 f v", "1")
	events.Do("SUBSCRIBE", "__keyspace@0__:h")
	watcher.Expect("WATCH h", "OK")
	tracker.Do("HELLO", "3")
	tracker.Expect("CLIENT TRACKING ON", "OK")
	tracker.Expect("EXISTS h", "1")
	c.Expect("DEBUG SET-ACTIVE-EXPIRE 1", "OK")
	for _, want := range []string{"hexpired", "del"} {
		if got := events.Receive().Elements[2].Text; got != want {
			t.Errorf("got the event %s, want %s", got, want)
		}
	}
	if got := tracker.Receive().String(); !strings.Contains(got, `"invalidate" ["h"]`) {
		t.Errorf("the tracking client got %s", got)
	}
	watcher.Expect("MULTI", "OK")
	watcher.Expect("EXEC", "nil")
}

func TestAReplicaDeletesOnlyTheFieldsOfItsOwnClients(t *testing.T) {
	primary := nodetest.Start(t, "--repl-diskless-sync-delay", "0")
	p := primary.Dial()
	r := nodetest.Start(t, "--replica-read-only", "no", "--replicaof", "127.0.0.1", strconv.Itoa(primary.Port)).Dial()
	r.Await("INFO replication", "master_link_status:up")
	p.Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
	p.Expect("HSETEX h PX 1 FIELDS 1 f v", "1")
	p.Expect("WAIT 1 9000", "1")
	outlast(p)
	r.Expect("HSETEX local PX 1 FIELDS 1 f v", "1")
	r.Await("EXISTS local", "0")
	r.Expect("HGETALL h", "[]")
	r.Expect("EXISTS h", "1")
	p.Expect("DEBUG SET-ACTIVE-EXPIRE 1", "OK")
	r.Await("EXISTS h", "0")
}

func TestTheOldestFormatThatHoldsTheDataIsWritten(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	for _, step := range []struct {
		command string
		version int
	}{
		{"HSET h f v", 10}, {"HEXPIRE h 100 FIELDS 1 f", 12}, {"HPERSIST h FIELDS 1 f", 10}, {"HSETEX h EX 9 FIELDS 1 f v", 12}, {"SET h v", 10},
	} {
		c.Do(strings.Fields(step.command)...)
		c.Expect("SAVE", "OK")
		file, err := os.ReadFile(filepath.Join(n.Dir, "dump.rdb"))
		payload := c.Do("DUMP", "h").Text
		if err != nil || string(file[:9]) != fmt.Sprint("REDIS00", step.version) || int(payload[len(payload)-10]) != step.version {
			t.Errorf("after %s: the file starts with %.9q, and the payload is %q: %v", step.command, file, payload, err)
		}
	}
}

func TestNoFieldGetsAnExpiryTimeBesideAnOlderMember(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	c.Expect("HSETEX h EX 100 FIELDS 1 f v", "1")
	payload := c.Do("DUMP", "h").Text
	n.Engine.SetOlderPeer("old:7000")
	for _, args := range [][]string{
		strings.Fields("HEXPIRE h 9 FIELDS 1 f"), strings.Fields("HGETEX h EX 9 FIELDS 1 f"), strings.Fields("HSETEX k EX 9 FIELDS 1 f v"),
		{"RESTORE", "k", "0", payload},
	} {
		if got := c.Do(args...).Text; !strings.Contains(got, "old:7000 is not") {
			t.Errorf("%s: got %q", args[0], got)
		}
	}
	c.Expect("HSETEX k FNX FIELDS 1 f v", "1")
}

func TestRestoreJournalsTheOldestFormat(t *testing.T) {
	primary := nodetest.Start(t, "--appendonly", "yes", "--appendfsync", "always")
	c := primary.Dial()
	// Valkey's encoding of a hash whose fields may expire, though this one's does not.
	payload := []byte("\x16\x01\x01f\x01v" + strings.Repeat("\xff", 8) + "\x50\x00")
	c.Do("RESTORE", "h", "0", string(binary.LittleEndian.AppendUint64(payload, crc64.Update(0, payload))))
	c.Expect("HGETALL h", `["f" "v"]`)
	log, err := os.ReadFile(filepath.Join(primary.Dir, "appendonlydir", "appendonly.aof.1.incr.aof"))
	if err != nil || !strings.Contains(string(log), "\x04\x01\x01f\x01v\x0a\x00") {
		t.Errorf("the AOF has %q: %v", log, err)
	}
}

func TestAQuorumShardsMembersExpireFieldsTogether(t *testing.T) {
	args := []string{"--cluster-durability", "quorum", "--appendonly", "yes", "--repl-diskless-sync-delay", "0"}
	primary := nodetest.StartCluster(t, 1, args...)[0]
	members := []*nodetest.Node{primary, primary.AddReplica(args...), primary.AddReplica(args...)}
	c := primary.Dial()
	c.Await("HSETEX h PXAT "+far+" FIELDS 1 lasting v", "1")
	c.Await("HSETEX h PX 1 FIELDS 1 brief v", "1")
	c.Await("INFO stats", "expired_subkeys:1")
	want := c.Do("DEBUG", "DIGEST").Text
	for _, n := range members {
		n.Dial().Await("DEBUG DIGEST", want)
	}
}

func TestAReplyTooLargeToSendChangesNoField(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Do("HSET", "h", "f", strings.Repeat("v", 1<<20), "g", "1")
	fields := " FIELDS 2100" + strings.Repeat(" f", 2100)
	c.Expect("HGETEX h PXAT "+far+fields, "-ERR reply exceeds the limit of 2 GiB")
	c.Expect("HTTL h FIELDS 1 f", "[-1]")

	// A field that is deleted is sent only once.
	for _, command := range []string{"HGETDEL h", "HGETEX h PXAT 1"} {
		c.Do("HSET", "h", "f", strings.Repeat("v", 1<<20))
		c.Do(strings.Fields(command + fields)...)
		c.Expect("HKEYS h", `["g"]`)
	}
}
