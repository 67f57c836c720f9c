package lua_test

import (
	"errors"
	"runtime"
	"testing"

	"github.com/slotd/slotd/internal/lua"
)

const memoryLimit = 4 << 20

func liveHeap() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// Each program keeps what it makes in a global, so that Go can say afterwards how much that was.
func TestRunawaysEndWithinTwiceTheLimit(t *testing.T) {
	for _, source := range []string{
		"while true do kept = {kept} end",
		"kept = {} for i = 1, 1e9 do kept[i] = i end",
		"kept = {} for i = 1, 1e9 do kept[-i] = i end",
		"kept = {} for i = 1, 1e9 do kept['k' .. i] = {x = i} end",
		"kept = 'x' while true do kept = kept .. kept end",
		"kept = {} for i = 1, 1e9 do kept[i] = (('x'):rep(1e4) .. i):sub(-200) end",
		"while true do local before = kept kept = function() return before end end",
		"kept = {} for i = 1, 1e9 do kept[i] = coroutine.wrap(function() coroutine.yield() end) kept[i]() end",
		"kept = {} for i = 1, 1e9 do kept[i] = (('x'):rep(1e4) .. i):gmatch('x') end",
		"kept = {} for i = 1, 1e9 do kept[i] = loadstring('return ' .. i) end",
		"kept = {} for i = 1, 1e9 do kept[i] = newproxy(true) end",
		"kept = {} for i = 1, 1e9 do coroutine.wrap(function(s) kept[i] = function() return i, kept[s] end coroutine.yield() end)(('x'):rep(1e4)) end",
		"local function f(...) return 1 + f(1, ...) end f()",
		"while true do pcall(function() while true do kept = {kept} end end) end",
		"load(function() return ('x'):rep(1e4) end)",
	} {
		m, before := newMachine(), liveHeap()
		if outcome, cause := m.run(source, &limits{memory: memoryLimit}); !errors.Is(cause, lua.ErrMemory) {
			t.Errorf("%s: got %s, %v", source, outcome, cause)
		}
		if kept := liveHeap() - before; kept > 2*memoryLimit {
			t.Errorf("%s: it holds %d bytes", source, kept)
		}
		runtime.KeepAlive(m)
	}
}

func TestGarbageEndsNoProgram(t *testing.T) {
	for _, source := range []string{
		"for i = 1, 3e5 do local t = {i, {}} end",
		"local s = '' for i = 1, 3000 do s = s .. ('x'):rep(20) end",
		"local s, t = ('x'):rep(1e6), {} for i = 1, 1e4 do t[i] = s end for i = 1, 50 do local copy = s .. i end",
		"local queue = {} for i = 1, 1e6 do queue[i], queue[i - 10] = i, nil end",
		"kept = {} for i = 1, 1000 do kept[i .. ''] = 1 end for i = 1, 1000 do local key = ('x'):rep(5e4) .. i kept[key] = 1 kept[key] = nil end",
		"kept = {} for i = 1, 1000 do kept[i] = (('x'):rep(5e4) .. i):match('%d+$', -5) end",
		"for i = 1, 1e4 do coroutine.wrap(function() coroutine.yield() end)() end",
		"local cache = setmetatable({}, {__mode = 'v'}) for i = 1, 1000 do cache[i] = {('x'):rep(5e4)} end",
		"for i = 1, 1e4 do loadstring('return 1')() pcall(error, ('x'):rep(1000)) end",
	} {
		m, before := newMachine(), liveHeap()
		if outcome, cause := m.run(source, &limits{memory: memoryLimit}); outcome != "" || cause != nil {
			t.Errorf("%s: got %s, %v", source, outcome, cause)
		}
		if kept := liveHeap() - before; kept > 2*memoryLimit {
			t.Errorf("%s: it holds %d bytes", source, kept)
		}
		runtime.KeepAlive(m)
	}
}

func TestCollection(t *testing.T) {
	check(t, map[string]string{
		"local kept = {} local t = setmetatable({{}, kept, 's'}, {__mode = 'v'}) collectgarbage() return t[1], t[2] == kept, t[3]":                     "nil true s",
		"local t = setmetatable({}, {__mode = 'k'}) t[{}] = 1 collectgarbage() return next(t)":                                                         "nil",
		"local done getmetatable(newproxy(true)).__gc = function() done = true end collectgarbage() return done":                                       "true",
		"local s = ('x'):rep(1e6) local with = collectgarbage('count') s = nil collectgarbage() return with - collectgarbage('count') > 900":           "true",
		"local t, n = {a = 1, b = 2, [{}] = 3}, 0 for k in function(_, k) return next(t, k) end do t[k], n = nil, n + 1 collectgarbage() end return n": "3",
	})
}

func TestEndlessWorkReachesCheckpoints(t *testing.T) {
	m := newMachine()
	for _, source := range []string{
		"while true do end",
		"repeat until false",
		"for i = 1, 2, 0 do end for i = 2, 1, 0 do end",
		"for _ in function() return 1 end do end",
		"local function f() return f() end f()",
		"while true do pcall(function() while true do end end) end",
		"xpcall(error, function() while true do end end)",
		"coroutine.resume(coroutine.create(function() while true do end end))",
		"string.find(('a'):rep(200), ('a*'):rep(30) .. 'b')",
		"string.find(('a'):rep(1e6), '.-b')",
		"table.insert({}, -2^31, 1)",
		"local a, b = ('x'):rep(4e6), ('x'):rep(4e6) while a == b do end",
	} {
		if outcome, cause := m.run(source, &limits{memory: 16 << 20, stopAt: 3}); !errors.Is(cause, errStopped) {
			t.Errorf("%s: got %s, %v", source, outcome, cause)
		}
		if outcome, _ := m.run("return ('a'):rep(2) .. 1", &limits{memory: memoryLimit}); outcome != "aa1" {
			t.Errorf("after %s: got %s", source, outcome)
		}
	}
}

func TestNumbersAndCallsAllocateNothing(t *testing.T) {
	m, l := newMachine(), &limits{memory: memoryLimit}
	allocations := func(rounds string) float64 {
		return testing.AllocsPerRun(5, func() {
			_, _ = m.run("local t, x = {1, 2, k = 3}, 0 local function f(a) return a / 2 end for i = 1, "+rounds+
				" do for _, v in pairs(t) do x = math.floor(f(x + v * i)) % 7 t.k = x end end", l)
		})
	}
	if few, many := allocations("1e0"), allocations("1e4"); many > few+2 {
		t.Errorf("%v allocations for one round, and %v for 10,000", few, many)
	}
}
