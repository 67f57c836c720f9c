package listcmd_test

import (
	"strconv"
	"sync"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestEffects(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	for _, step := range [][2]string{
		{"LPUSHX l a", ""},
		{"RPUSH l a b c d e f g h", "RPUSH l a b c d e f g h"},
		{"LPOP l 0", ""},
		{"BLPOP missing l 0", "LPOP l"},
		{"BRPOP l 0", "RPOP l"},
		{"LMPOP 2 missing l RIGHT COUNT 2", "RPOP l 2"},
		{"BLMOVE l to LEFT RIGHT 0", "LMOVE l to LEFT RIGHT"},
		{"BRPOPLPUSH l to 0", "RPOPLPUSH l to"},
		{"BLMPOP 0 1 l LEFT COUNT 100", "LPOP l 2"},
		{"BLPOP l 0.001", ""},
		{"LREM to 0 missing", ""},
		{"LSET to 5 x", ""},
	} {
		if got := n.Effects(c, step[0]); got != step[1] {
			t.Errorf("%s journals %q, want %q", step[0], got, step[1])
		}
	}
}

func TestEachElementPassesThroughBlockedClientsOnce(t *testing.T) {
	const clients, each = 4, 250
	n := nodetest.Start(t, "--list-max-listpack-size", "4")
	var group sync.WaitGroup
	received := make(chan string, clients*each)
	for client := range clients {
		producer, mover, consumer := n.Dial(), n.Dial(), n.Dial()
		group.Go(func() {
			for i := range each {
				producer.Do("LPUSH", "jobs", strconv.Itoa(client*each+i))
			}
		})
		group.Go(func() {
			for range each {
				mover.Do("BLMOVE", "jobs", "done", "RIGHT", "LEFT", "0")
			}
		})
		group.Go(func() {
			for range each {
				received <- consumer.Do("BRPOP", "idle", "done", "0").String()
			}
		})
	}
	group.Wait()
	close(received)
	seen := map[string]bool{}
	for reply := range received {
		seen[reply] = true
	}
	for i := range clients * each {
		if !seen[`["done" "`+strconv.Itoa(i)+`"]`] {
			t.Fatalf("element %d never arrived", i)
		}
	}
	n.Dial().Expect("EXISTS jobs done", "0")
}
