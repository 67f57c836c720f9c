package listcmd_test

import (
	"errors"
	"sync"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestABlockedPopOverSeveralSlotsIsNotOvertaken(t *testing.T) {
	n := nodetest.Start(t)
	var conns [4]*nodetest.Conn // the two loops take them in turn
	for i := range conns {
		conns[i] = n.Dial()
		conns[i].Expect("PING", "PONG")
	}
	pusher, thief, waiter, besideThief := conns[0], conns[1], conns[2], conns[3]
	waiter.Send("BLPOP", "b", "a", "0")
	thief.Await("INFO clients", "blocked_clients:1")

	s := n.Engine.Store
	busy, queue := s.Key([]byte("b")).Slot, s.Key([]byte("a")).Slot
	s.Lock(busy) // the lower slot, which the pusher must lock first
	release := sync.OnceFunc(func() { s.Unlock(busy) })
	defer release()
	pusher.Send("RPUSH", "a", "first")
	testproc.Eventually(t, func() error {
		if s.SlotLen(queue) == 0 || !s.TryLock(queue) {
			return errors.New("the pusher is not waiting for the busy slot")
		}
		s.Unlock(queue)
		return nil
	})
	thief.Send("LPOP", "a")
	besideThief.Expect("PING", "PONG")
	besideThief.Expect("PING", "PONG")
	release()

	if got := thief.Receive().String(); got != "nil" {
		t.Fatalf("a later client has taken %s", got)
	}
	if got := waiter.Receive().String(); got != `["a" "first"]` {
		t.Errorf("the blocked client got %s", got)
	}
}
