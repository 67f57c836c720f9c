package streamcmd_test

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestTheJournalGetsOutcomes(t *testing.T) {
	n := nodetest.Start(t, "--stream-node-max-entries", "2")
	c := n.Dial()
	clock := regexp.MustCompile(`\b\d{13}\b`)
	for _, step := range []struct{ command, want string }{
		{"XADD now NOMKSTREAM * a 1", ""},
		{"XADD now * a 1", "XADD now NOW-0 a 1"},
		{"XADD s 1-* a 1", "XADD s 1-0 a 1"},
		{"XADD s MAXLEN ~ 1 2 a 1", "XADD s 2-0 a 1"},
		{"XADD s MINID ~ 3 LIMIT 9 3 a 1", "XADD s MAXLEN 1 3-0 a 1"},
		{"XADD s 4 a 1", "XADD s 4-0 a 1"},
		{"XADD s 5 a 1", "XADD s 5-0 a 1"},
		{"XGROUP CREATE s g 0", "XGROUP CREATE s g 0"},
		{"XREADGROUP GROUP g ann COUNT 2 STREAMS s >", "MULTI; XGROUP CREATECONSUMER s g ann; " +
			"XCLAIM s g ann 0 3-0 4-0 TIME NOW RETRYCOUNT 1 FORCE JUSTID; XGROUP SETID s g 4-0 ENTRIESREAD 4; EXEC"},
		{"XREADGROUP GROUP g ann NOACK STREAMS s >", "XGROUP SETID s g 5-0 ENTRIESREAD 5"},
		{"XREADGROUP GROUP g ann STREAMS s >", ""},
		{"XREADGROUP GROUP g ann STREAMS s 3", "XCLAIM s g ann 0 4-0 TIME NOW RETRYCOUNT 2 FORCE JUSTID"},
		{"XCLAIM s g ann 99999999 3 4", ""},
		{"XCLAIM s g ann 0 3 4 TIME 7", "MULTI; XCLAIM s g ann 0 3-0 TIME 7 RETRYCOUNT 2 FORCE JUSTID; " +
			"XCLAIM s g ann 0 4-0 TIME 7 RETRYCOUNT 3 FORCE JUSTID; EXEC"},
		{"XCLAIM s g ann 0 LASTID 9", "XGROUP SETID s g 9-0 ENTRIESREAD 5"},
		{"XTRIM s MAXLEN ~ 2", ""},
		{"XTRIM s MINID 4", "XTRIM s MAXLEN 2"},
		{"XAUTOCLAIM s g ann 0 0 JUSTID", "MULTI; XACK s g 3-0; XCLAIM s g ann 0 4-0 TIME NOW RETRYCOUNT 3 FORCE JUSTID; EXEC"},
		{"XACK s g 3", ""},
		{"XACK s g 4", "XACK s g 4"},
	} {
		if got := clock.ReplaceAllString(n.Effects(c, step.command), "NOW"); got != step.want {
			t.Errorf("%s journals\n%q, want\n%q", step.command, got, step.want)
		}
	}
}

func TestCountersStopAtTheirGreatest(t *testing.T) {
	const greatest = "9223372036854775807"
	n := nodetest.Start(t)
	c := n.Dial()
	c.Expect("XGROUP CREATE s g 0 MKSTREAM ENTRIESREAD "+greatest, "OK")
	c.Expect("XSETID s 1 ENTRIESADDED "+greatest, "OK")
	c.Expect("XADD s 2 a 1", `"2-0"`)
	c.Do("XREADGROUP", "GROUP", "g", "c", "STREAMS", "s", ">")
	c.Do("XCLAIM", "s", "g", "c", "0", "2", "RETRYCOUNT", greatest)
	c.Do("XCLAIM", "s", "g", "c", "0", "2")
	// Entries added, entries read, and the deliveries in both pending lists.
	if info := c.Do("XINFO", "STREAM", "s", "FULL").String(); strings.Count(info, " "+greatest) != 4 {
		t.Error(info)
	}
}

func TestKeysMayBeNamedLikeOptions(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("COMMAND GETKEYS XREADGROUP COUNT 1 GROUP streams streams STREAMS count streams > >", `["count" "streams"]`)
	c.Expect("XGROUP CREATE count streams 0 MKSTREAM", "OK")
	c.Expect("XREADGROUP COUNT 1 GROUP streams streams STREAMS count 0", `[["count" []]]`)
}

func TestBlockedConsumersOnSeveralLoopsGetEachEntryOnce(t *testing.T) {
	const consumers, each = 4, 100
	n := nodetest.Start(t)
	producer := n.Dial()
	producer.Expect("XGROUP CREATE s g $ MKSTREAM", "OK")
	var got sync.Map
	var wg sync.WaitGroup
	for i := range consumers {
		c := n.Dial()
		wg.Go(func() {
			for range each {
				reply := c.Do("XREADGROUP", "GROUP", "g", fmt.Sprint("c", i), "COUNT", "1", "BLOCK", "0", "STREAMS", "s", ">")
				if _, again := got.LoadOrStore(reply.String(), true); again || reply.Err() != nil {
					t.Errorf("consumer %d got %s", i, reply)
				}
			}
		})
	}
	for range consumers * each {
		producer.Do("XADD", "s", "*", "a", "1")
	}
	wg.Wait()
	producer.Await("XPENDING s g", `[["c0" "100"] ["c1" "100"] ["c2" "100"] ["c3" "100"]]`)
}

func TestAConsumerBehindOtherWaitersLearnsThatItsStreamIsGone(t *testing.T) {
	n := nodetest.Start(t)
	c, consumer := n.Dial(), n.Dial()
	for i := range 2 {
		n.Dial().Send("BLPOP", "k", "0")
		c.Await("INFO clients", fmt.Sprint("blocked_clients:", i+1))
	}
	c.Expect("XGROUP CREATE k g $ MKSTREAM", "OK")
	consumer.Send("XREADGROUP", "GROUP", "g", "c", "BLOCK", "0", "STREAMS", "k", ">")
	c.Await("INFO clients", "blocked_clients:3")
	c.Do("EVAL", "redis.call('DEL', KEYS[1]) redis.call('RPUSH', KEYS[1], 'v')", "1", "k")
	if reply := consumer.Receive(); reply.Err() == nil {
		t.Errorf("got %v", reply)
	}
}
