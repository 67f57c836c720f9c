package scriptcmd_test

import (
	"crypto/sha1"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func shaOf(script string) string { return fmt.Sprintf("%x", sha1.Sum([]byte(script))) }

func TestScriptsThatRunOnceCrowdOutNeitherDataNorOtherScripts(t *testing.T) {
	const busy, idle, loaded = "return 'busy'", "return 'idle'", "return 'loaded'"
	c := nodetest.Start(t, "--maxmemory", "64mb").Dial()
	c.Do("SCRIPT", "LOAD", loaded)
	c.Do(eval(busy)...)
	c.Do(eval(idle)...)
	for i := range 30 {
		expect(t, c, "busy", "EVALSHA", shaOf(busy), "0")
		expect(t, c, strconv.Itoa(i), eval(fmt.Sprintf("return %d --%s", i, strings.Repeat("x", 1<<20)))...)
	}
	expect(t, c, "loaded", "EVALSHA", shaOf(loaded), "0")
	expect(t, c, "NOSCRIPT", "EVALSHA", shaOf(idle), "0")
	figure := regexp.MustCompile(`used_memory_scripts_eval:(\d+)`).FindStringSubmatch(c.Do("INFO", "memory").Text)[1]
	if held, _ := strconv.Atoi(figure); held > 9<<20 {
		t.Errorf("the scripts take %d bytes", held)
	}
}

func TestFlagsApplyToAScriptThatIsLoadedInTheSamePipeline(t *testing.T) {
	const script = "#!lua\nreturn 'ran'"
	c := nodetest.Start(t, "--maxmemory", "1").Dial()
	if _, err := c.Write(resp.AppendCommand(resp.AppendCommand(nil, "SCRIPT", "LOAD", script), "EVALSHA", shaOf(script), "0")); err != nil {
		t.Fatal(err)
	}
	receive(t, c, shaOf(script))
	receive(t, c, "OOM")
}
