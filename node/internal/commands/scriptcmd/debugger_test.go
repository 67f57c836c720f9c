package scriptcmd_test

import (
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestAClientThatAsksForTheDebuggerRunsNoScript(t *testing.T) {
	const script, refusal = "return redis.call('DEL', KEYS[1])", "no Lua debugger, so the script was not run"
	nodes := nodetest.StartCluster(t, 2)
	c := nodes[0].Dial()
	sha := c.Do("SCRIPT", "LOAD", script).Text
	expect(t, c, "answer", "FUNCTION", "LOAD", library("answer", "42"))
	for mode, end := range map[string][]string{"yes": {"SCRIPT", "DEBUG", "NO"}, "SYNC": {"RESET"}} {
		c.Expect("SET b kept", "OK")
		expect(t, c, "no Lua debugger", "SCRIPT", "DEBUG", mode)
		expect(t, c, refusal, eval(script, "b")...)
		expect(t, c, refusal, "EVALSHA", sha, "1", "b")
		expect(t, c, refusal, "FCALL", "answer", "0")
		expect(t, c, refusal, eval(script, "a")...) // a redirection would lead to a new connection
		c.Expect("MULTI", "OK")
		expect(t, c, refusal, eval(script, "b")...)
		expect(t, c, "EXECABORT", "EXEC")
		c.Expect("GET b", `"kept"`)
		c.Do(end...)
		expect(t, c, "1", eval(script, "b")...)
	}

	c.Expect("ACL SETUSER default -script", "OK")
	expect(t, c, "NOPERM", "SCRIPT", "DEBUG", "YES")
	expect(t, c, refusal, eval(script, "b")...)
}
