package listcmd_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestABlockedPopOverSeveralSlotsIsNotOvertaken(t *testing.T) {
	n := nodetest.Start(t, "--event-loops", "3")
	hog, pusher, thief, waiter, watcher := n.Dial(), n.Dial(), n.Dial(), n.Dial(), n.Dial()
	hog.Do("SETRANGE", "{busy}bits", "4000000", "x")
	done := make(chan struct{})
	var others sync.WaitGroup
	repeat := func(work func()) {
		others.Go(func() {
			for {
				select {
				case <-done:
					return
				default:
					work()
				}
			}
		})
	}
	repeat(func() { hog.Do("BITPOS", "{busy}bits", "1"); hog.Do("BITOP", "NOT", "{busy}not", "{busy}bits") })
	repeat(func() {
		if got := thief.Do("LPOP", "queue"); got.Text != "" {
			t.Errorf("a later client has taken %s", got)
			thief.Do("RPUSH", "queue", got.Text)
		}
	})
	for i := 0; i < 60 && !t.Failed(); i++ {
		waiter.Send("BLPOP", "{busy}queue", "queue", "0")
		watcher.Await("INFO clients", "blocked_clients:1")
		pusher.Do("RPUSH", "queue", fmt.Sprint(i))
		if got, want := waiter.Receive().String(), fmt.Sprintf(`["queue" "%d"]`, i); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	close(done)
	others.Wait()
}
