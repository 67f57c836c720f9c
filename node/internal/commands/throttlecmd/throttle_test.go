package throttlecmd_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestALimitIsUsedUpAndComesBack(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("CL.THROTTLE user 15 30 60", "[0 16 15 -1 2]")
	c.Expect("CL.THROTTLE look 15 30 60 0", "[0 16 16 -1 0]")
	c.Expect("CL.THROTTLE greedy 15 30 60 17", "[1 16 16 -1 0]")
	c.Expect("EXISTS look greedy", "0")

	c.Expect("CL.THROTTLE fast 99 5000 1 100", "[0 100 0 -1 1]")
	c.Await("CL.THROTTLE fast 99 5000 1 100", "[0 100 0 -1 1]")
	c.Await("EXISTS fast", "0")
}

func TestTheEffectIsJournaledAndOutlivesARestart(t *testing.T) {
	n := nodetest.Start(t, "--appendonly", "yes")
	c := n.Dial()
	got := n.Effects(c, "CL.THROTTLE k 1 1 100000 2")
	if want := fmt.Sprint("SET k ", c.Do("GET", "k").Text, " PXAT ", c.Do("PEXPIRETIME", "k").Int); got != want {
		t.Errorf("the journal has %q, want %q", got, want)
	}
	if got := n.Effects(c, "CL.THROTTLE k 1 1 100000"); got != "" {
		t.Errorf("a refusal is journaled: %s", got)
	}
	n.Restart()
	reply := n.Dial().Do("CL.THROTTLE", "k", "1", "1", "100000")
	if r := reply.Elements; !strings.HasPrefix(reply.String(), "[1 2 0 ") || r[3].Int < 90_000 || r[4].Int != r[3].Int+100_000 {
		t.Errorf("after a restart the reply is %s", reply)
	}
}

func TestBadRequestsChangeNothing(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("SET text hello", "OK")
	c.Expect("RPUSH list a", "1")
	for args, want := range map[string]string{
		"text 1 1 1":                "not an integer",
		"list 1 1 1":                "WRONGTYPE",
		"k 1 1 1 1 1":               "wrong number of arguments",
		"k 1 1 0.5":                 "not an integer",
		"k -1 1 1":                  "cannot be negative",
		"k 1 1 1 -1":                "cannot be negative",
		"k 1 0 1":                   "at least 1",
		"k 1 1 0":                   "at least 1",
		"k 1 1 9223372036854775807": "100 years",
		"k 9223372036854775807 1 1": "100 years",
		"k 1 9223372036854775807 1": "one a nanosecond",
	} {
		if err := c.Do(strings.Fields("CL.THROTTLE " + args)...).Err(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", args, err, want)
		}
	}
	c.Expect("MGET k text", `[nil "hello"]`)
}
