package scriptcmd_test

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func numbered(format string, count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func TestLongTextsCompileUpToTheLimitsOfLua(t *testing.T) {
	c := nodetest.Start(t).Dial()
	expect(t, c, "99999", eval("local a "+numbered("a=%d ", 100_000)+"return a")...)
	expect(t, c, "40000", eval("return #{"+strings.Repeat("-1,", 40_000)+"}")...)
	expect(t, c, "constant table overflow", "SCRIPT", "LOAD", "local a "+numbered("a=%d ", 1<<18))
	expect(t, c, "chunk has too many syntax levels", "SCRIPT", "LOAD", "return "+strings.Repeat("(", 4<<20))
	expect(t, c, "chunk is longer than", "SCRIPT", "LOAD", strings.Repeat(" ", 16<<20+1))
}

func TestCacheCountsCompiledCode(t *testing.T) {
	const functions = 2000
	c := nodetest.Start(t).Dial()
	c.Do("SCRIPT", "LOAD", strings.Repeat("a=function()end ", functions))
	figure := regexp.MustCompile(`used_memory_scripts_eval:(\d+)`).FindStringSubmatch(c.Do("INFO", "memory").Text)[1]
	if counted, _ := strconv.Atoi(figure); counted < 400*functions {
		t.Errorf("%d functions count as %d bytes", functions, counted)
	}
}

func TestEachErrorCountsOnceAndOnlyByItsCode(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("RPUSH list a", "1")
	for _, script := range []string{
		"return redis.error_reply('MINE returned')",
		"return redis.call('incr', 'list')",
		"return redis.pcall('incr', 'list')",
		"error({err = 'user:42 is data'})",
		"error({err = ('X'):rep(100)})",
	} {
		c.Do(eval(script)...)
	}
	expect(t, c, `# Errorstats\r\nerrorstat_ERR:count=2\r\nerrorstat_MINE:count=1\r\nerrorstat_WRONGTYPE:count=2\r\n"`, "INFO", "errorstats")
	if stats := c.Do("INFO", "commandstats").Text; !regexp.MustCompile(`cmdstat_eval:.*failed_calls=5`).MatchString(stats) {
		t.Errorf("not all of the scripts count as failed:\n%s", stats)
	}
}
