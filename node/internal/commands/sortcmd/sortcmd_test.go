package sortcmd_test

import (
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestEffects(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	for _, step := range [][2]string{
		{"RPUSH l 2 1", "RPUSH l 2 1"},
		{"SET name:1 one", "SET name:1 one"},
		{"SORT l", ""},
		{"SORT l STORE to", "SORT l STORE to"},
		{"SORT l LIMIT 0 1 GET name:* GET # STORE name:1", "MULTI; DEL name:1; RPUSH name:1 one 1; EXEC"},
		{"SORT missing GET name:* STORE to", "SORT missing GET name:* STORE to"},
	} {
		if got := n.Effects(c, step[0]); got != step[1] {
			t.Errorf("%s journals %q, want %q", step[0], got, step[1])
		}
	}
}

func TestAClusterRefusesPatternsThatMayLeaveTheSlot(t *testing.T) {
	c := nodetest.Start(t, "--cluster-enabled", "yes").Dial()
	c.Do("CLUSTER", "ADDSLOTSRANGE", "0", "16383")
	c.Await("RPUSH {a}list 1", "1")
	c.Expect("SORT {a}list BY nosort STORE {a}to", "1")
	c.Expect("SORT {a}list BY {b}*", "-ERR BY option of SORT denied in Cluster mode.")
	c.Expect("SORT_RO {a}list GET *{a}", "-ERR GET option of SORT denied in Cluster mode.")
	c.Expect("SET {a}1 one", "OK")
	c.Expect("SORT {a}list BY {a}* ALPHA GET # GET {a}*", `["1" "one"]`)
}

func TestAScriptGetsAnUnsortedSetInOrder(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("SADD s c a b", "3")
	if got := c.Do("EVAL", "return redis.call('SORT', KEYS[1], 'BY', 'nosort')", "1", "s").String(); got != `["a" "b" "c"]` {
		t.Errorf("got %s", got)
	}
}
