package keycmd_test

import (
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestOnlyAChangeIsAUseUnderLRM(t *testing.T) {
	c := nodetest.Start(t, "--maxmemory-policy", "allkeys-lrm").Dial()
	c.Expect("SADD s a", "1")
	c.Do("RESTORE", "k", "0", c.Do("DUMP", "s").Text, "IDLETIME", "1000")
	c.Expect("SCARD k", "1")
	c.Expect("SADD k a", "0")
	before := c.Do("OBJECT", "IDLETIME", "k").Int
	c.Expect("SADD k b", "1")
	if after := c.Do("OBJECT", "IDLETIME", "k").Int; before < 999 || after > 500 {
		t.Errorf("the key is idle for %d s before a change, and %d s after it", before, after)
	}
}
