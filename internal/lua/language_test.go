package lua_test

import (
	"strings"
	"testing"
)

func TestExpressions(t *testing.T) {
	check(t, map[string]string{
		"return 2^3^2, -2^2, 7 % -3, -7 % 3, 1 .. 2, '10' + 1, 1e15, 0.1 + 0.2":                            "512 -4 -2 2 12 11 1e+15 0.3",
		"local z = 0 return 1/z, -1/z, z/z == z/z":                                                         "inf -inf false",
		"local a = 0/0 local b = -a return tostring(a + b) == tostring(a), tostring(b * a) == tostring(b)": "true true",
		"return 5\x00, 1 .\x00 2": "5 12",
		"return -0, 0":            "-0 -0",
		"return nil and 1, false or nil, 1 and 2 or 3, not 0, 1 < 2 and 'y'":        "nil nil 2 false y",
		"local a, b = 1, nil return (a > 1 or b) == nil, not (a and b), a == '1'":   "true true false",
		"local a = 1 local function f() a = 10 return 1 end return a + f()":         "11",
		"g = 1 local function f() g = 10 return 1 end return g + f()":               "2",
		"local t, i = {}, 1 t[i], i = 'x', 2 return t[1], t[2]":                     "x nil",
		"local t = {[1] = 'field', 'element'} return t[1]":                          "element",
		"local a, b = ('x'):rep(2), 'xx' return a == b, ({[a] = 1})[b], 'a' < 'ab'": "true 1 true",
		"return '\\65\\n\\q' == 'A\\10q', [==[\n]]]==], 0x10, 1e-2":                 "true ]] 16 0.01",
	})
}

func TestFunctions(t *testing.T) {
	check(t, map[string]string{
		"local function f(...) return select('#', ...), ... end return f(nil, 2, nil)":                                 "3 nil 2 nil",
		"local function f(a, ...) return arg.n, arg[2] end return f(1, 2, 3)":                                          "2 3",
		"local function f(...) return arg, ... end return f(1)":                                                        "nil 1",
		"local function f(n, ...) if n == 0 then return ... end return f(n - 1, ...) end return f(1e5, 'a')":           "a",
		"local fs = {} for i = 1, 2 do fs[i] = function() i = i + 1 return i end end return fs[1](), fs[1](), fs[2]()": "2 3 3",
		"local n = 0 local function deep(d) if d > 0 then deep(d - 1) end n = n + 1 end deep(5000) return n":           "5001",
		"local function f() return x end setfenv(f, {x = 4}) return f(), getfenv(f).x, getfenv() == _G":                "4 4 true",
		"local function f() return getfenv(2) end local function g() return f() end g()":                               "error: t:1: no function environment for tail call at level 2",
		"return setmetatable({}, {__call = function(_, a) return a end})(5)":                                           "5",
	})
}

func TestErrorsNameTheVariableAndTheLine(t *testing.T) {
	check(t, map[string]string{
		"local t\nreturn t.x":                            "error: t:2: attempt to index local 't' (a nil value)",
		"local t = {a = {}} return t.a.b.c":              "error: t:1: attempt to index field 'b' (a nil value)",
		"local u return (function() return u + 1 end)()": "error: t:1: attempt to perform arithmetic on upvalue 'u' (a nil value)",
		"none(\n1,\n2)":                                  "error: t:1: attempt to call global 'none' (a nil value)",
		"('x'):none()":                                   "error: t:1: attempt to call method 'none' (a nil value)",
		"local a, b return (a or b) .. 'x'":              "error: t:1: attempt to concatenate a nil value",
		"return 1 > {}":                                  "error: t:1: attempt to compare table with number",
		"local r = string.rep r('x')":                    "error: t:1: bad argument #2 to 'r' (number expected, got no value)",
		"('x'):rep()":                                    "error: t:1: bad argument #1 to 'rep' (number expected, got no value)",
		"return pcall(string.rep)":                       "false bad argument #1 to '?' (string expected, got no value)",
		"local function f() error('up', 2) end\nf()":     "error: t:2: up",
		"return xpcall(function() local v = 1 error('e') end, function(e) return select(2, pcall(error, e, 4)) end)": "false t:1: t:1: e",
		"return xpcall(error, error)": "false error in error handling",
		"local function f() return 1 + f() end return xpcall(f, function(e) return e .. '!' end)": "false t:1: stack overflow!",
	})
}

func TestSyntaxErrors(t *testing.T) {
	check(t, map[string]string{
		"if x then\n\n":                         "syntax: t:3: 'end' expected (to close 'if' at line 1) near '<eof>'",
		"x = 3x":                                "syntax: t:1: malformed number near '3x'",
		"x = 'a\n'":                             "syntax: t:1: unfinished string near ''a'",
		"f\n(g)":                                "syntax: t:2: ambiguous syntax (function call x new statement) near '('",
		"function f() return ... end":           "syntax: t:1: cannot use '...' outside a vararg function near '...'",
		"break":                                 "syntax: t:1: no loop to break near '<eof>'",
		strings.Repeat("local a ", 200):         "",
		strings.Repeat("local a ", 201):         "syntax: t:1: main function has more than 200 local variables",
		"return " + strings.Repeat("(", 4<<20):  "syntax: t:1: chunk has too many syntax levels",
		"f(" + strings.Repeat("1,", 250) + "1)": "syntax: t:1: function or expression too complex near '1'",
		"local a = 0 return a" + strings.Repeat("+1", 1e5): "100000",
		"local a return a" + strings.Repeat(" or a", 1e5):  "nil",
	})
}

func TestCoroutines(t *testing.T) {
	check(t, map[string]string{
		"local f = coroutine.wrap(function(a) local b, c = coroutine.yield(a + 1) return coroutine.yield(b + c) end) return f(1), f(2, 3), f('x')": "2 5 x",
		"local co = coroutine.create(function() error('e') end) coroutine.resume(co) return coroutine.resume(co)":                                  "false cannot resume dead coroutine",
		"return coroutine.wrap(function() return coroutine.resume(coroutine.running()) end)()":                                                     "false cannot resume running coroutine",
		"return coroutine.wrap(function() return pcall(coroutine.yield) end)()":                                                                    "false attempt to yield across metamethod/C-call boundary",
		"local get coroutine.wrap(function() local v = 7 get = function() return v end coroutine.yield() end)() collectgarbage() return get()":     "7",
	})
}

func TestMetamethods(t *testing.T) {
	check(t, map[string]string{
		"local o = setmetatable({}, {__add = function(a) return type(a) end}) return 1 + o, o + 1":                                 "number table",
		"local m = {__lt = function() return true end} local a, b = setmetatable({}, m), setmetatable({}, m) return a <= b":        "false",
		"local o = setmetatable({}, {__concat = function(a, b) return type(a) == 'table' and b or a end}) return 1 .. o .. 2 .. 3": "123",
		"local t = setmetatable({1}, {__index = function() return 'm' end}) t[1] = nil return t[1], t.x":                           "m m",
		"local t = {} setmetatable(t, {__index = t}) return t.x":                                                                   "error: t:1: loop in gettable",
		"local u = newproxy(true) getmetatable(u).__len = function() return 3 end return #u":                                       "3",
	})
}
