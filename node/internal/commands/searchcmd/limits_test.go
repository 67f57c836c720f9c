package searchcmd_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestAShortQueryCannotAskForEndlessWork(t *testing.T) {
	c, large := nodetest.Start(t).Dial(), strings.Repeat("a", 4<<20)
	c.Expect("FT.CREATE i SCHEMA t TAG", "OK")
	do(t, c, "HSET", "k", "t", "x", "large", large)
	var copies, applies, names []string
	for i := range 5000 {
		if names = append(names, fmt.Sprint(i)); i < 130 {
			copies, applies = append(copies, "large", "AS", fmt.Sprint("c", i)), append(applies, "APPLY", "@large", "AS", fmt.Sprint("c", i))
		}
	}
	aggregate := func(steps ...string) []string {
		return append([]string{"FT.AGGREGATE", "i", "*", "LOAD", "1", "large"}, steps...)
	}
	for _, test := range []struct {
		want string
		args []string
	}{
		{"parameters stand for more", []string{"FT.SEARCH", "i", strings.Repeat("@t:{$p} ", 20), "PARAMS", "2", "p", large}},
		{"cannot name more", append([]string{"FT.SEARCH", "i", "*", "RETURN", "5000"}, names...)},
		{"results exceed", aggregate(slices.Concat([]string{"LOAD", "390"}, copies, []string{"FILTER", "0"})...)},
		{"results exceed", aggregate(append(applies, "FILTER", "0")...)},
		{`["n" "2097154"]`, aggregate("APPLY", "contains(@large, substr(@large, 2097152, -1))", "AS", "n", "GROUPBY", "1", "@n")},
		{"separators", aggregate("APPLY", "split(@large, @large)", "AS", "n")},
		{"Timeout", aggregate("FILTER", strings.Repeat("strlen(upper(@large))+", 3000)+"to_number('x')", "TIMEOUT", "20")},
	} {
		if got := c.Do(test.args...).String(); !strings.Contains(got, test.want) {
			t.Errorf("%.40q: got %.200s, want %s", test.args[:min(len(test.args), 9)], got, test.want)
		}
	}
}

func TestAQueryTimesOutWhileItWaitsForAnother(t *testing.T) {
	n := nodetest.Start(t, "--event-loops", "1")
	c, slow := n.Dial(), n.Dial()
	c.Expect("FT.CREATE i SCHEMA t TEXT", "OK")
	do(t, c, "EVAL", "for i = 1, 9000 do redis.call('HSET', i, 't', 'word' .. i) end", "0")
	do(t, c, "FT.SEARCH", "i", "*")
	slow.Send("FT.SEARCH", "i", strings.Repeat("%%wrong123%%|", 90000)+"x", "TIMEOUT", "0")
	c.Await("FT.SEARCH i * TIMEOUT 5", "Timeout")
	c.Expect("FT.DROPINDEX i", "OK")
	if reply := slow.Receive(); !strings.Contains(reply.Text, "No such index") {
		t.Errorf("the slow query has ended first, with %s", reply)
	}
}

func TestAQueryThatWaitsForItsIndexLetsOthersRun(t *testing.T) {
	n := nodetest.Start(t, "--event-loops", "1")
	c, waiting := n.Dial(), n.Dial()
	c.Expect("FT.CREATE small PREFIX 1 none SCHEMA t TEXT", "OK")
	do(t, c, "EVAL", "for i = 1, 20000 do redis.call('HSET', i, 't', ARGV[1]) end", "0", strings.Repeat("a b c d e f g h ", 100))
	c.Expect("FT.CREATE large SCHEMA t TEXT", "OK")
	waiting.Send("FT.SEARCH", "large", "*", "TIMEOUT", "0")
	for range 5 {
		c.Expect("FT.SEARCH small * TIMEOUT 0", "[0]")
	}
	c.Expect("FT.DROPINDEX large", "OK")
	if reply := waiting.Receive(); !strings.Contains(reply.Text, "No such index") {
		t.Errorf("the waiting query has ended first, with %.100s", reply)
	}
}

func TestASlowAggregationLetsOthersRun(t *testing.T) {
	n := nodetest.Start(t, "--event-loops", "1")
	c, slow := n.Dial(), n.Dial()
	c.Expect("FT.CREATE i SCHEMA t TAG", "OK")
	do(t, c, "HSET", "k", "large", strings.Repeat("a", 1<<20))
	// The steps after SORTBY run when the index has been read.
	slow.Send("FT.AGGREGATE", "i", "*", "LOAD", "1", "large", "SORTBY", "1", "@large",
		"FILTER", strings.Repeat("strlen(upper(@large))+", 3000)+"1", "TIMEOUT", "5000")
	for range 5 {
		c.Expect("FT.SEARCH i * LIMIT 0 0", "[1]")
	}
	c.Await("INFO clients", "blocked_clients:1")
}

func TestADistanceIsThatOfTheVectorBesideIt(t *testing.T) {
	n := nodetest.Start(t, "--event-loops", "2")
	c, writer := n.Dial(), n.Dial()
	c.Expect("FT.CREATE i SCHEMA v VECTOR FLAT 6 TYPE UINT8 DIM 1 DISTANCE_METRIC L2", "OK")
	do(t, c, "EVAL", "for i = 1, 3000 do redis.call('HSET', i, 'v', 'z') end", "0")
	for range 200 {
		c.Send("FT.SEARCH", "i", "*=>[KNN 1 @v $v AS d]", "PARAMS", "2", "v", "a", "RETURN", "2", "v", "d")
		for _, v := range []string{"b", "c", "b", "c", "b"} {
			do(t, writer, "HSET", "hot", "v", v)
		}
		if got := c.Receive().String(); strings.Contains(got, `"b" "d" "4"`) || strings.Contains(got, `"c" "d" "1"`) {
			t.Fatalf("got %s", got)
		}
	}
}
