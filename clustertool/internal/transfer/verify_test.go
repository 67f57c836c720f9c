package transfer

import (
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/slots"
)

func TestVerifyFindsEachKindOfDifference(t *testing.T) {
	var sides [2]Servers
	var conns [2]*clusterConn
	for i := range sides {
		sides[i].Shards = []Shard{{testproc.Slotd(t).Addr(), slots.SetOf(slots.Range{Last: slots.Count - 1})}}
		var err error
		if conns[i], err = sides[i].connect(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	run := func(f *clusterConn, script string) {
		for command := range strings.SplitSeq(script, ";") {
			if _, err := f.everywhere(strings.Fields(command)...); err != nil {
				t.Fatal(err)
			}
		}
	}
	verify := func() error {
		_, err := Verify(t.Context(), sides[0], sides[1], progress.Display{Lines: io.Discard}.Start(0))
		return err
	}
	for setup, change := range map[string]string{
		"SET k 1":                             "DEL k",
		"PING":                                "SET k 1",
		"SET k 2":                             "EXPIRE k 9999",
		"SETRANGE k 70000 a":                  "SETRANGE k 70000 b",
		"HSET k f 1":                          "HSET k f 2",
		"HSET k f 3":                          "HEXPIRE k 9999 FIELDS 1 f",
		"BF.ADD k a":                          "BF.ADD k b",
		"SADD k a b":                          "SREM k b",
		"ZADD k 1 a":                          "ZADD k 1.5 a",
		"XADD k 1-1 f v":                      "XADD k 2-1 f v",
		"XADD k 1-1 f v;XGROUP CREATE k g 0":  "XREADGROUP GROUP g c STREAMS k >",
		"RPUSH k" + strings.Repeat(" a", 600): "LSET k 599 b",
	} {
		for _, f := range conns {
			run(f, "FLUSHALL;"+setup)
		}
		if err := verify(); err != nil {
			t.Errorf("%.40s: %v", setup, err)
		}
		run(conns[1], change)
		if err := verify(); err == nil || !strings.Contains(err.Error(), `in 1 of its keys, such as ["k"]`) {
			t.Errorf("%s: got %v", change, err)
		}
	}
}

func TestPostponeTouchesOnlyExpiryTimes(t *testing.T) {
	for command, want := range map[string]string{
		"SET k 5 PXAT 4":         "SET k 5 PXAT 4503599627370500",
		"SET PXAT 4":             "SET PXAT 4",
		"PEXPIREAT k 4":          "PEXPIREAT k 4503599627370500",
		"RESTORE k 4 x ABSTTL":   "RESTORE k 4503599627370500 x ABSTTL",
		"RESTORE k 0 x":          "RESTORE k 0 x",
		"MSETEX 1 PXAT 4 PXAT 4": "MSETEX 1 PXAT 4 PXAT 4503599627370500",
		"INCRBY k 4":             "INCRBY k 4",
	} {
		args := strings.Fields(command)
		if postponeIn(args[0], args); !slices.Equal(args, strings.Fields(want)) {
			t.Errorf("%s became %q", command, args)
		}
	}
}
