package hllcmd_test

import (
	"testing"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestAFailedAddChangesNothing(t *testing.T) {
	// The runs stop at register 12,800, so "a" (12,711) has a place and "b" (15,780) has none.
	const short = "HYLL\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x71\xff"
	c := nodetest.Start(t).Dial()
	c.Do("SET", "h", short)
	c.Expect("PFADD h a b", "-INVALIDOBJ Corrupted HLL object detected")
	if got := c.Do("GET", "h").Text; got != short {
		t.Errorf("the value became %q", got)
	}
	c.Expect("PFADD h a", "1")
}

func TestOnlyANodeThatTakesWritesCachesACount(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	c.Expect("PFADD h a b", "1")
	stale := c.Do("GET", "h").Text
	n.Engine.Restrict(engine.ReadOnlyReplica, engine.ErrReadOnly)
	if c.Expect("PFCOUNT h", "2"); c.Do("GET", "h").Text != stale {
		t.Error("PFCOUNT changed the value on a read-only node")
	}
	n.Engine.Restrict(engine.ReadOnlyReplica, nil)
	for _, want := range []string{"PFCOUNT h", ""} {
		if got := n.Effects(c, "PFCOUNT h"); got != want {
			t.Errorf("journaled %q, want %q", got, want)
		}
	}
}
