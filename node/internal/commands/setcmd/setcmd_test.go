package setcmd_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestEffects(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	for _, step := range [][2]string{
		{"SADD s a", "SADD s a"},
		{"SADD s a", ""},
		{"SMOVE s s a", ""},
		{"SPOP s 0", ""},
		{"SPOP s", "SREM s a"},
		{"SADD s 1 2", "SADD s 1 2"},
		{"SINTERSTORE to s missing", ""},
		{"SPOP s 2", "DEL s"},
	} {
		if got := n.Effects(c, step[0]); got != step[1] {
			t.Errorf("%s journals %q, want %q", step[0], got, step[1])
		}
	}
}

func TestAPopJournalsTheMembersThatItReturns(t *testing.T) {
	const members, popped = 3000, 2500
	n := nodetest.Start(t)
	c := n.Dial()
	args := []string{"SADD", "s"}
	for i := range members {
		args = append(args, strconv.Itoa(i))
	}
	c.Do(args...)
	c.Do("COPY", "s", "replica")
	effects := strings.Split(n.Effects(c, "SPOP s "+strconv.Itoa(popped)), "; ")
	if len(effects) != 5 || effects[0] != "MULTI" {
		t.Fatalf("the journal holds %d commands, want three in a transaction", len(effects))
	}
	for _, effect := range effects[1:4] {
		c.Do(slices.Replace(strings.Fields(effect), 1, 2, "replica")...)
	}
	c.Expect("SCARD s", "500")
	c.Expect("SCARD replica", "500")
	c.Expect("SINTERCARD 2 s replica", "500")
}

func TestADifferenceOfManySmallSets(t *testing.T) {
	c := nodetest.Start(t).Dial()
	keys := "all"
	for i := range 20 {
		c.Do("SADD", "all", strconv.Itoa(i))
		if i != 7 {
			c.Do("SADD", "s"+strconv.Itoa(i), strconv.Itoa(i), "other")
			keys += " s" + strconv.Itoa(i)
		}
	}
	c.Expect("SDIFF "+keys, `["7"]`)
	c.Expect("ZDIFF 20 "+keys+" WITHSCORES", `["7" "1"]`)
}
