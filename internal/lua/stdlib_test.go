package lua_test

import "testing"

func TestLibraries(t *testing.T) {
	check(t, map[string]string{
		"return ('%5.1f|%-4d|%#x|%03d|%+.2e|%5s|%q'):format(2.25, 7, 255, -5, 1234.5, 'ab', 'a\\n')":              "  2.2|7   |0xff|-05|+1.23e+03|   ab|\"a\\\n\"",
		"return ('k=v, a=b'):gsub('(%w)=(%w)', '%2=%1')":                                                          "v=k, b=a 2",
		"return ('ab'):gsub('.', function(c) return (c:gsub('.', '%0%0')) .. 1 end)":                              "aa1bb1 2",
		"return ('ab'):gsub('.', function(c) pcall(string.format, 'xx%d', c) return c end)":                       "ab 2",
		"return ('f(a(b))'):match('%b()'), ('hello'):find('l+')":                                                  "(a(b)) 3 4",
		"local t = {3, 1, 2} table.sort(t) table.insert(t, 2, 9) return table.remove(t, 1), table.concat(t, ',')": "1 9,2,3",
		"return tonumber(' 0x1F '), tonumber('z', 36), tonumber('1e'), tonumber('8', 8)":                          "31 35 nil nil",
		"return math.fmod(-7, 3), math.fmod(1, 0), math.log(-1), math.floor(-0.5)":                                "-1 -nan -nan -1",
		"local code = string.dump(function() end) return code:sub(2, 4), loadstring(code, '=d')":                  "Lua nil d:1: unexpected symbol near 'char(27)'",
		"return math.exp(709.7), math.sinh(-710), math.cosh(711)":                                                 "1.6549840276803e+308 -1.1169973830809e+308 inf",
		"return ('%#.3g %#.3g %#.3g'):format(999.9, 1000, 99.99)":                                                 "1.e+03 1.00e+03 100.",
		"return load(function() error('no', 0) end)":                                                              "nil no",
	})
}
