package diagcmd_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestASampleIsBoundedAndLeavesASessionAlone(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("HOTKEYS START METRICS 1 NET", "OK")
	c.Expect("HOTKEYS SAMPLE", "nil")
	const script = "for i = 1, 3000 do redis.call('GET', KEYS[i % 4 == 0 and 1 or 2]) end"
	testproc.Eventually(t, func() error {
		c.Do("EVAL", script, "2", "{b}cold", "{b}hot")
		got := c.Do("HOTKEYS", "SAMPLE").String()
		if !strings.Contains(got, `"commands" 2000 "keys" ["{b}hot" 1500 "{b}cold" 500] "slots" [3300 2000]`) {
			return fmt.Errorf("got %s", got)
		}
		return nil
	})
	if got := c.Do("HOTKEYS", "GET").String(); !strings.Contains(got, `"tracking-active" 1`) {
		t.Errorf("the session is now %s", got)
	}
}
