package scriptcmd_test

import (
	"io"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestRunawayRecursionEndsTheScript(t *testing.T) {
	c := nodetest.Start(t).Dial()
	const nested = "local t = {} for i = 1, 20000 do t = {t} end "
	for _, r := range []struct{ script, want string }{
		{"local function f() return 1 + f() end return f()", "stack overflow"},
		{"local t = setmetatable({}, {__index = function(t, k) return t[k] + 1 end}) return t.x", "stack overflow"},
		{"local function f() return (string.gsub('a', 'a', f)) end return f()", "stack overflow"},
		{"local function f() table.sort({1, 2}, f) end f()", "stack overflow"},
		{"local function f() local _, e = pcall(f) error(e, 0) end f()", "stack overflow"},
		{"local function f() coroutine.wrap(f)() end f()", "stack overflow"},
		{"local function f(...) return 1 + f(1, ...) end f()", "overflow"},
		{"local t = {} t[1] = t return cjson.encode(t)", "excessive nesting"},
		{"cjson.encode_max_depth(1e9) " + nested + "return cjson.encode(t)", "excessive nesting"},
		{"cjson.decode_max_depth(1e9) return cjson.decode(('['):rep(1e6))", "too many nested"},
		{"return cmsgpack.unpack(('\\145'):rep(1e6))", "stack overflow"},
		{"return select(2, loadstring('return ' .. ('{'):rep(5000) .. ('}'):rep(5000)))", "too many syntax levels"},
		{"return string.find(('a'):rep(1e5), ('a?'):rep(1e5))", "pattern too complex"},
	} {
		expect(t, c, r.want, eval(r.script)...)
		expect(t, c, "42", eval("return 42")...)
	}
	c.Send(eval("local t = {} t[1] = t return t")...)
	want := strings.Repeat("*1\r\n", 1000) + "-ERR reached lua stack limit\r\n"
	got := make([]byte, len(want))
	if _, err := io.ReadFull(c, got); err != nil || string(got) != want {
		t.Errorf("a table that holds itself gave %q, %v", got, err)
	}
}

func TestRunawayAllocationEndsTheScript(t *testing.T) {
	c := nodetest.Start(t, "--script-memory-limit", "16mb", "--busy-reply-threshold", "0").Dial()
	c.Expect("SETRANGE big 1000000 x", "1000001")
	for _, script := range []string{
		"return string.rep('x', 2^40)",
		"local s = 'x' while true do s = s .. s end",
		"local t = {} while true do t = {t} end",
		"local t = {} for i = 1, 1e12 do t[i] = {} t[i][100000] = 1 end",
		"return cjson.decode('[' .. ('{},'):rep(1e6) .. '1]')",
		"return cmsgpack.unpack('\\221\\0\\16\\0\\0' .. ('\\144'):rep(2^20))",
		"local s = ('x'):rep(1e6) return redis.call('echo', s, s, s, s, s, s, s, s, s, s, s, s, s, s, s, s, s, s, s, s, s, s, s, s)",
		"local t = {} for i = 1, 60 do t = {t, t} end return t",
		"local t = {} while true do t[#t + 1] = redis.call('get', 'big') end",
		"local s, t = ('x'):rep(1e6), {} for i = 1, 1e5 do t[i] = s end return table.concat(t)",
		"local s, t = ('x'):rep(1e6), {} for i = 1, 1e5 do t[i] = s end return cjson.encode(t)",
		"local s, t = ('x'):rep(1e6), {} for i = 1, 1e5 do t[i] = s end return cmsgpack.pack(t)",
		"local s, t = ('x'):rep(1e6), {} for i = 1, 1e3 do t[i] = s end return t",
		"local s = ('x'):rep(1e6) return (s:gsub('.', s))",
		"local t = {} while true do t[#t + 1] = coroutine.wrap(function() coroutine.yield() end) t[#t]() end",
		"pcall(string.rep, 'x', 2^40) return 'caught'",
	} {
		expect(t, c, "more memory than script-memory-limit", eval(script)...)
	}
	// Garbage does not count.
	expect(t, c, "done", eval("for i = 1, 100 do local s = ('x'):rep(1e6) redis.call('get', 'big') end return 'done'")...)
}

func TestCommandsReplyStopsAtTheScriptsLimit(t *testing.T) {
	const limitBytes = 16 << 20
	c := nodetest.Start(t, "--script-memory-limit", strconv.Itoa(limitBytes)).Dial()
	c.Expect("SETRANGE big 1000000 x", "1000001")
	c.Expect("SADD set "+strings.Repeat("x", 1000), "1")
	for _, script := range []string{
		"local t = {} for i = 1, 200 do t[i] = 'big' end redis.pcall('mget', unpack(t))",
		"redis.call('srandmember', 'set', -2e5)",
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		expect(t, c, "more memory than script-memory-limit", eval(script)...)
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 3*limitBytes {
			t.Errorf("%s: %d bytes were allocated", script, allocated)
		}
		expect(t, c, "1000001", eval("return #redis.call('get', 'big')")...)
	}
	const long = "local t = redis.call('srandmember', 'set', -6000) return #t .. ' of ' .. #t[6000]"
	expect(t, c, "6000 of 1000", eval(long)...)
}

func TestLibraryCannotGrowPastTheLimitInSmallSteps(t *testing.T) {
	const stepBytes, limitBytes = 200_000, 16 << 20
	c := nodetest.Start(t, "--script-memory-limit", strconv.Itoa(limitBytes)).Dial()
	const source = `#!lua name=hoard
		local kept
		redis.register_function('keep', function(_, args) kept = {kept, ('x'):rep(args[1])} end)
		redis.register_function('swap', function(_, args) kept = ('x'):rep(args[1]) end)`
	expect(t, c, "hoard", "FUNCTION", "LOAD", source)
	served := func(function string) (calls int) {
		for range 200 {
			if c.Do("FCALL", function, "0", strconv.Itoa(stepBytes)).Err() == nil {
				calls++
			}
		}
		return calls
	}
	if held := served("keep") * stepBytes; held < limitBytes*3/4 || held > limitBytes*3/2 {
		t.Errorf("the library holds %d bytes", held)
	}
	expect(t, c, "hoard", "FUNCTION", "LOAD", "REPLACE", source)
	if calls := served("swap"); calls != 200 {
		t.Errorf("garbage has ended %d calls", 200-calls)
	}
}

func TestClientLimitsHoldAfterATransactionHasLeftItsLoop(t *testing.T) {
	for setting, limit := range map[string]string{"--client-output-buffer-limit": "normal 8mb 0 0", "--maxmemory-clients": "8mb"} {
		n := nodetest.Start(t, setting, limit)
		c, other := n.Dial(), n.Dial()
		c.Expect("SETRANGE big 1000000 x", "1000001")
		c.Expect("MULTI", "OK")
		c.Do(eval(dawdle)...)
		for range 100 {
			c.Expect("GET big", "QUEUED")
		}
		c.Expect("SET last written", "QUEUED")
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		c.Send("EXEC")
		if received, _ := io.CopyN(io.Discard, c.Conn, 1); received != 0 {
			t.Errorf("%s: the client is not dropped", setting)
		}
		other.Await("GET last", "written")
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 32<<20 {
			t.Errorf("%s: %d bytes were allocated", setting, allocated)
		}
	}
}

func TestKillLeavesALibrarysCoroutinesDead(t *testing.T) {
	n := nodetest.Start(t, neverBusy...)
	runner, c := n.Dial(), n.Dial()
	expect(t, c, "nested", "FUNCTION", "LOAD", `#!lua name=nested
		local outer, inner
		redis.register_function('spin', function()
			inner = coroutine.create(function() while true do end end)
			outer = coroutine.create(function() coroutine.resume(inner) end)
			coroutine.resume(outer)
		end)
		redis.register_function('status', function() return coroutine.status(outer) .. ' ' .. coroutine.status(inner) end)`)
	runner.Send("FCALL", "spin", "0")
	awaitSlow(t, n)
	c.Expect("FUNCTION KILL", "OK")
	receive(t, runner, "Script killed by user")
	c.Expect("FCALL status 0", `"dead dead"`)
}

func TestOtherClientsMemoryDoesNotEndAScript(t *testing.T) {
	n := nodetest.StartCluster(t, 1, "--script-memory-limit", "16mb", "--busy-reply-threshold", "0")[0]
	runner, other := n.Dial(), n.Dial()
	other.Expect("SETRANGE big 8000000 x", "8000001")
	runner.Send(eval("local t = {} while true do t[1] = ('x'):rep(1e5) end", "a")...)
	awaitSlow(t, n)
	for range 8 {
		reader := n.Dial()
		reader.Send("MGET", "big", "big")
		if _, err := io.ReadFull(reader, make([]byte, 1)); err != nil { // the rest stays unread
			t.Fatal(err)
		}
	}
	other.Expect("SCRIPT KILL", "OK")
	receive(t, runner, "Script killed by user")
}

func TestNothingOfAScriptReachesTheNext(t *testing.T) {
	c := nodetest.Start(t, "--event-loops", "1").Dial()
	const observe = `math.randomseed(1) local mt = getmetatable('')
		return cjson.encode{#KEYS, #ARGV, 1/3, math.random(1e6), tostring(KEYS.x), tostring(getmetatable(KEYS)), type(redis.call('get', 'none')),
			tostring(rawget(_G, 'x')), tostring(string.x), tostring(mt.x), tostring(cjson.x), ('a'):upper(), 'a' .. 1, tostring(redis.x)}`
	want := c.Do(eval(observe)...).String()
	for _, script := range []string{
		"x = 1", "_G.x = 1", "rawset(_G, 'x', 1)", "loadstring('x = 1')()",
		"string.x = 1", "string.upper = string.lower", "getmetatable('').x = 1", "rawset(getmetatable(''), 'x', 1)",
		"getmetatable('').__index.upper = string.lower", "rawset(cjson, 'x', 1)", "table.insert(redis, 1)",
		"for _, v in pairs(_G) do pcall(function() v.x = 1 end) pcall(rawset, v, 'x', 1) pcall(setmetatable, v, {}) end",
		"_G['(concat)'] = tostring", "_G['(redis.call)'] = tostring", "_G.KEYS.x = 1 _G.KEYS[9] = 1", "loadstring('KEYS.x = 1')()", "setmetatable(KEYS, {})",
		"setfenv(0, {})", "setfenv(1, {})", "getfenv(0).x = 1", "local k = KEYS k.x = 1", "table.insert(ARGV, 1)", "getfenv(1).KEYS.x = 1",
		"cjson.encode_number_precision(2)", "redis.setresp(3)", "redis.call('select', 3) redis.call('set', 'none', 1)",
	} {
		c.Do(eval(script)...)
		if got := c.Do(eval(observe)...).String(); got != want {
			t.Errorf("after %s:\n got %s\nwant %s", script, got, want)
		}
	}
}

func TestGlobalsAreOnlyThoseThatReachNoFileOrProcess(t *testing.T) {
	c := nodetest.Start(t).Dial()
	expect(t, c, `"ARGV KEYS _G _VERSION assert bit cjson cmsgpack collectgarbage coroutine error gcinfo getmetatable ipairs load `+
		`loadstring math next os pairs pcall rawequal rawget rawset redis select server setmetatable string struct table tonumber tostring type unpack xpcall"`,
		eval("local names = {} for name in pairs(_G) do names[#names + 1] = name end table.sort(names) return table.concat(names, ' ')")...)
	for _, refused := range []string{"'config', 'set', 'dir', '/'", "'debug', 'reload'", "'shutdown'", "'save'", "'replicaof', 'no', 'one'", "'eval', '', 0"} {
		expect(t, c, "not allowed from script", eval("return redis.call("+refused+")")...)
	}
}
