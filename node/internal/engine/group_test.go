package engine_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestAGroupsRepliesWaitForTheJournal(t *testing.T) {
	const pipeline = "SET a 1\r\nSET b 1\r\nSET c 1\r\n"
	n := nodetest.Start(t)
	g, d := new(gate), newDirect(t, n)
	n.Engine.Journal.SetBacklog(1 << 20)
	n.Engine.Journal.AddBarrier(g)
	early := d.serve(pipeline)
	g.opened.Advance(n.Engine.Journal.End() - 1)
	if early += d.serve(""); early != "" {
		t.Fatalf("got %q before the journal allowed it", early)
	}
	g.opened.Advance(n.Engine.Journal.End())
	if got := d.serve(""); got != strings.Repeat("+OK\r\n", 3) {
		t.Errorf("got %q", got)
	}
	g.failure = errors.New("MISCONF no room")
	if got := d.serve(pipeline); got != strings.Repeat("-MISCONF no room\r\n", 3) {
		t.Errorf("got %q", got)
	}
}

func TestWhatAGroupSetsOffKeepsItsPlaceInTheJournal(t *testing.T) {
	n := nodetest.Start(t)
	n.Engine.SetActiveExpiry(false)
	c, d := n.Dial(), newDirect(t, n)
	c.Expect("SET brief 7 PX 1", "OK")
	c.Expect("SET clock 1 PX 2", "OK")
	c.Await("GET clock", "nil")
	waiter := block(n, 1, "BLPOP", "q", "0")
	got := journaled(t, n, func() {
		replies := d.serve("INCR a\r\nINCR brief\r\nINCR b\r\nRPUSH l 1\r\nRPUSH q x\r\nRPUSH q y\r\n")
		if replies != strings.Repeat(":1\r\n", 6) {
			t.Errorf("got %q", replies)
		}
		waiter.Receive()
	})
	if want := "SELECT 0; INCR a; DEL brief; INCR brief; INCR b; RPUSH l 1; RPUSH q x; LPOP q; RPUSH q y"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestAGroupThatOverflowsStaysInOrder(t *testing.T) {
	n := nodetest.Start(t)
	d := newDirect(t, n)
	var requests []string
	for i := range 64 {
		requests = append(requests, fmt.Sprintf("APPEND k %0*d", 900-i%2*800, i))
	}
	got := journaled(t, n, func() { d.serve(strings.Join(requests, "\r\n") + "\r\n") })
	if got != "SELECT 0; "+strings.Join(requests, "; ") {
		t.Errorf("got %s", strings.ReplaceAll(got, "0000", ""))
	}
}
