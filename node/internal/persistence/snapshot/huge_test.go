package snapshot_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

const hugeBytes = 16 << 20

// hugeString is half noise and half a pattern, so that compression meets both.
func hugeString() string {
	noise := make([]byte, hugeBytes/2)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(noise) // cannot fail
	return string(noise) + strings.Repeat("pattern-", hugeBytes/2/8)
}

func allocatedBy(work func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

func writeSnapshot(t *testing.T, n *nodetest.Node, asCommands bool, out io.Writer) {
	t.Helper()
	s, err := snapshot.Take(t.Context(), n.Engine, func(snapshot.Aux) {})
	must(t, err)
	defer s.Close()
	if asCommands {
		must(t, s.WriteCommands(t.Context(), out))
	} else {
		must(t, s.WriteRDB(t.Context(), out))
	}
}

func install(t *testing.T, n *nodetest.Node, file io.Reader) {
	t.Helper()
	r, err := rdb.NewReader(file)
	must(t, err)
	data, err := snapshot.Load(n.Engine, r, snapshot.KeepExpired)
	must(t, err)
	w := n.Engine.NewWorker()
	defer w.Close()
	w.Do(spec.Exclusive, data.Install)
}

// replayCommands returns the length of the longest command.
func replayCommands(t *testing.T, c *nodetest.Conn, commands io.Reader) (longest int) {
	t.Helper()
	for r := resp.NewReader(commands); ; {
		command, err := r.Read()
		if err != nil {
			return longest
		}
		var args []string
		length := 0
		for _, arg := range command.Elements {
			args, length = append(args, arg.Text), length+len(arg.Text)
		}
		if longest = max(longest, length); c.Do(args...).Err() != nil {
			t.Fatalf("%.40q fails", args)
		}
	}
}

const bigGroupScript = `
redis.call('XGROUP', 'CREATE', KEYS[1], 'g', '0', 'MKSTREAM')
redis.call('XGROUP', 'CREATE', KEYS[1], 'other', '0')
for i = 1, ARGV[1] do
	redis.call('XADD', KEYS[1], i .. '-1', 'f', i)
	redis.call('XREADGROUP', 'GROUP', 'g', 'c' .. math.floor(i / ARGV[2]), 'STREAMS', KEYS[1], '>')
end
redis.call('XREADGROUP', 'GROUP', 'other', 'c', 'COUNT', 300, 'STREAMS', KEYS[1], '>')
redis.call('XTRIM', KEYS[1], 'MINID', 200)
redis.call('XDEL', KEYS[1], '250-1', '1000-1', ARGV[1] .. '-1')
redis.call('XCLAIM', KEYS[1], 'g', 'thief', 0, '500-1', 'RETRYCOUNT', 7)
return 'OK'`

func TestAHugeValueIsWrittenWithoutACopy(t *testing.T) {
	huge, n, copied := hugeString(), nodetest.Start(t), nodetest.Start(t)
	c, other := n.Dial(), copied.Dial()
	for _, command := range [][]string{
		{"SET", "k", huge}, {"RPUSH", "k", "a", huge, "b"}, {"SADD", "k", huge}, {"ZADD", "k", "1", huge},
		{"HSET", "k", "f", huge}, {"XADD", "k", "1-1", "a", "b", "f", huge}, {"XADD", "k", "1-1", huge, "v"},
		{"EVAL", bigGroupScript, "1", "k", "40000", "2"},
	} {
		c.Do("FLUSHALL")
		must(t, c.Do(command...).Err())
		for _, asCommands := range []bool{false, true} {
			if allocated := allocatedBy(func() { writeSnapshot(t, n, asCommands, io.Discard) }); allocated > hugeBytes/8 {
				t.Errorf("%s, as commands %v: %d bytes are allocated", command[0], asCommands, allocated)
			}
		}
		var file bytes.Buffer
		writeSnapshot(t, n, false, &file)
		// A member is copied once more, as it is read before its score.
		if allocated := allocatedBy(func() { install(t, copied, &file) }); command[0] != "ZADD" {
			if beyond := allocated - int(copied.Engine.Store.Memory().Objects); beyond > hugeBytes/2 && !testproc.Race {
				t.Errorf("%s: loading allocates %d bytes beyond the value", command[0], beyond)
			}
		}
		digest := c.Do("DEBUG", "DIGEST").String()
		other.Expect("DEBUG DIGEST", digest)
		if command[0] != "EVAL" {
			file.Reset()
			writeSnapshot(t, n, true, &file)
			other.Do("FLUSHALL")
			replayCommands(t, other, &file)
			other.Expect("DEBUG DIGEST", digest)
		}
	}
}

func TestBigGroupsAreRebuiltInSmallCommands(t *testing.T) {
	n, copied := nodetest.Start(t), nodetest.Start(t)
	c, other := n.Dial(), copied.Dial()
	for _, perConsumer := range []string{"1", "100"} {
		c.Do("FLUSHALL")
		other.Do("FLUSHALL")
		must(t, c.Do("EVAL", bigGroupScript, "1", "k", "5000", perConsumer).Err())
		var file bytes.Buffer
		writeSnapshot(t, n, true, &file)
		if longest := replayCommands(t, other, &file); longest > 16<<10 {
			t.Errorf("a command has %d bytes", longest)
		}
		describe := func(c *nodetest.Conn) string {
			info := c.Do("XINFO", "STREAM", "k", "FULL", "COUNT", "0").Elements
			// The first fields count nodes, whose bounds a rebuild does not keep.
			text := fmt.Sprint(info[6:len(info)-1], c.Do("XINFO", "GROUPS", "k"), c.Do("XPENDING", "k", "g"))
			for _, group := range info[len(info)-1].Elements {
				text += fmt.Sprint(group.Elements[:len(group.Elements)-1]) // without the consumers' clocks
			}
			return text
		}
		if describe(c) != describe(other) {
			t.Errorf("with %s entries for each consumer, the rebuilt stream differs", perConsumer)
		}
	}
}

func TestALongStringThatIsCutShortLeavesNothingBehind(t *testing.T) {
	for _, compression := range []string{"yes", "no"} {
		n, copied := nodetest.Start(t, "--rdbcompression", compression), nodetest.Start(t)
		n.Dial().Do("SET", "k", hugeString())
		var file bytes.Buffer
		writeSnapshot(t, n, false, &file)
		r, err := rdb.NewReader(io.LimitReader(&file, int64(file.Len()/2)))
		must(t, err)
		if _, err = snapshot.Load(copied.Engine, r, snapshot.KeepExpired); err == nil || copied.Engine.Store.Memory().Used != 0 {
			t.Errorf("%v, with %d bytes in use", err, copied.Engine.Store.Memory().Used)
		}
	}
}
