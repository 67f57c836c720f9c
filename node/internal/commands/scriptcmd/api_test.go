package scriptcmd_test

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestWhatNewerServersGiveAScript(t *testing.T) {
	c := nodetest.Start(t).Dial()
	for script, want := range map[string]string{
		"server.call('set', 'k', 'v') return {server.call('get', 'k'), server == redis}": `["v" 1]`,
		"error(setmetatable({}, {__index = {err = 'MY class'}}))":                        "-MY class script: ",
		"return {{ok = 'a\\0b'}, gcinfo() > 0}":                                          "[a 1]",
		"return os.clock() <= os.clock()":                                                "1",
		"redis.call('set', 'k', 1) return redis.call('wait', 3, 0)":                      "0",
		"return redis.call('waitaof', 0, 3, 0)":                                          "[0 0]",
		"return setfenv(function() return x end, {x = type(newproxy())})()":              "userdata",
	} {
		expect(t, c, want, eval(script)...)
	}
	expect(t, c, "lib", "FUNCTION", "LOAD", "#!lua name=lib\nserver.register_function('f', function() return server.call('ping') end)")
	c.Expect("FCALL f 0", "PONG")
}

func TestScriptShow(t *testing.T) {
	c := nodetest.Start(t).Dial()
	const text = "#!lua\nreturn 1"
	sha := c.Do("SCRIPT", "LOAD", text).Text
	if got := c.Do("SCRIPT", "SHOW", strings.ToUpper(sha)).Text; got != text {
		t.Errorf("got %q", got)
	}
	c.Expect("SCRIPT FLUSH", "OK")
	c.Expect("MULTI", "OK")
	expect(t, c, "QUEUED", eval(text)...)
	c.Expect("DISCARD", "OK")
	expect(t, c, "NOSCRIPT", "SCRIPT", "SHOW", sha)
}

func TestTransactionMayLoadALibraryAndRunAScript(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("MULTI", "OK")
	expect(t, c, "QUEUED", "FUNCTION", "LOAD", library("lib", "answer"))
	c.Expect("FCALL lib 0", "QUEUED")
	c.Expect("EXEC", `["lib" "answer"]`)
}
