package lua_test

import (
	"errors"
	"testing"

	"github.com/slotd/slotd/internal/lua"
	"github.com/slotd/slotd/internal/lua/compiler"
)

// FuzzCompile checks that no text makes the compiler panic, and that the machine can run whatever it accepts.
func FuzzCompile(f *testing.F) {
	for _, seed := range []string{
		"local a, b, c = ... a, b.x, c[a] = 1, {2, x = 3, [4] = 5; ...}, nil return not a and b or c, -#'s' ^ 2",
		"local function f(n, ...) if n < 1 then return arg elseif n ~= 2 then return f(n - 1, n) else error 'x' end end return pcall(f, 5)",
		"for i = 1, 3, 0.5 do local j = i for k, v in pairs{1, a = 2} do if k == v then break end g = function() return j, k end end end",
		"local i = 0 repeat local f = function() i = i + 1 end f() until i >= 3 or (i % 2 == 0) == nil while i > 0 do i = i - 1 end",
		"local t = setmetatable({}, {__index = function(_, k) return k .. 1 .. [==[\n]]]==] end}) function t.a:m() end -- c\n--[[ ]] return t:x '\\65\\n'",
		"local co = coroutine.wrap(function(...) return select('#', coroutine.yield(unpack{...})) end) co(1, 2) return co(), ('%5s'):format(0x1p4):gsub('%s', {})",
		"local t = {3, 1, 2} table.sort(t, function(a, b) return a > b end) table.insert(t, 1, table.remove(t)) collectgarbage() return xpcall(loadstring 'x()', tostring), next(t, 1)",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, source string) {
		if _, err := compiler.Compile(source, "=t", compiler.Options{Survey: new(compiler.Survey)}); err != nil {
			return
		}
		_, cause := newMachine().run(source, &limits{memory: 1 << 20, stopAt: 2})
		if cause != nil && !errors.Is(cause, errStopped) && !errors.Is(cause, lua.ErrMemory) {
			t.Fatal(cause)
		}
	})
}
