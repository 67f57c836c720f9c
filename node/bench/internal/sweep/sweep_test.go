package sweep

import (
	"testing"

	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

var withoutCase = map[string]string{
	"clusterscan": "it is SCAN within a slot",

	"object|freq":    "it needs an LFU policy",
	"bf.loadchunk":   "it needs the chunks of BF.SCANDUMP in order",
	"migrate":        "it needs a second server",
	"restore-asking": "it is RESTORE",
}

func TestEveryDataCommandHasACase(t *testing.T) {
	covered := map[string]bool{}
	for _, c := range Cases() {
		name, first := c.Command()
		covered[name], covered[name+"|"+first] = true, true
	}
	for cmd := range nodetest.Start(t).Engine.Table.All() {
		isData := len(cmd.Keys) > 0 && cmd.Flags&(spec.Write|spec.ReadOnly) != 0 && cmd.Flags&spec.Admin == 0 &&
			cmd.Group != "server" && cmd.Group != "scripting"
		if isData && !covered[cmd.FullName()] && withoutCase[cmd.FullName()] == "" {
			t.Errorf("%s has no line in cases.txt", cmd.FullName())
		}
	}
}

func TestNoSmallCaseFailsOrBlocks(t *testing.T) {
	conn := nodetest.Start(t).Dial()
	for _, c := range Cases() {
		if c.Size != sizes[0] {
			continue
		}
		c.Size.Keys = 1
		requests, payload := c.SetUp(), ""
		for _, request := range requests {
			conn.Do(request...)
		}
		if key := c.DumpedKey(); key != "" {
			payload = conn.Do("DUMP", key).Text
		}
		for n := range c.MaxBatch() {
			if err := conn.Do(c.Request(n, payload)...).Err(); err != nil {
				t.Errorf("%s: %v", c.Name(), err)
			}
		}
	}
}
