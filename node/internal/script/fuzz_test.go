package script_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/script"
)

// host allows a script a number of checkpoints, and no commands.
type host struct{ checkpoints int }

var errTooLong = errors.New("too long")

func (h *host) Checkpoint() error {
	if h.checkpoints--; h.checkpoints < 0 {
		return errTooLong
	}
	return nil
}

func (*host) MemoryLimit() int64                       { return 256 << 20 }
func (*host) Unjournaled() int                         { return 0 }
func (*host) Run([][]byte, bool, bool) ([]byte, error) { return []byte("-ERR no commands\r\n"), nil }
func (*host) Permits([][]byte) (bool, error)           { return false, nil }
func (*host) Log(int, string)                          {}

// fuzz runs a script on pairs of arguments. It may refuse them with an error of
// its own, but must neither cause one in Go nor call an assertion "broken".
func fuzz(f *testing.F, source string, seeds ...[2]string) {
	compiled, _, err := script.Compile([]byte(source))
	if err != nil {
		f.Fatal(err)
	}
	h := new(host)
	vm := script.NewVM()
	run := func(a, b string) error {
		h.checkpoints = 200
		_, err := vm.Eval(h, compiled, script.Request{Args: [][]byte{[]byte(a), []byte(b)}})
		return err
	}
	if err := run(seeds[0][0], seeds[0][1]); err != nil {
		f.Fatalf("the first seed must reach the script's end: %v", err)
	}
	for _, seed := range seeds {
		f.Add(seed[0], seed[1])
	}
	f.Fuzz(func(t *testing.T, a, b string) {
		if err := run(a, b); err != nil && !strings.Contains(a+b, "broken") &&
			(strings.Contains(err.Error(), "runtime error") || strings.Contains(err.Error(), "broken")) {
			t.Fatal(err)
		}
	})
}

const defineSame = `local function same(a, b)
	if type(a) ~= 'table' or type(b) ~= 'table' then return a == b or a ~= a and b ~= b end
	for k, v in pairs(a) do if type(k) ~= 'table' and not same(v, b[k]) then return false end end
	for k in pairs(b) do if type(k) ~= 'table' and a[k] == nil then return false end end
	return true
end `

func FuzzJSON(f *testing.F) {
	fuzz(f, defineSame+`
		assert(cjson.decode(cjson.encode(ARGV[2])) == ARGV[2], 'broken string')
		local rounded = cjson.decode(cjson.encode(cjson.decode(ARGV[1])))
		assert(same(rounded, cjson.decode(cjson.encode(rounded))), 'broken value')`,
		[2]string{`{"a":[1,2.5e3,null,true],"b":"\ud83d\ude00\n"}`, "\x00\"/\xff"}, [2]string{`["\ud83d`, ""}, [2]string{`[-inf,0x1f,1e999]`, ""})
}

func FuzzMessagePack(f *testing.F) {
	fuzz(f, `
		assert(cmsgpack.unpack(cmsgpack.pack(ARGV[2])) == ARGV[2], 'broken string')
		local offset, value = cmsgpack.unpack_one(ARGV[1])
		assert(offset <= #ARGV[1], 'broken offset')
		assert(cmsgpack.unpack_one(cmsgpack.pack(value)) == -1, 'broken length')`,
		[2]string{"\x82\xa1a\x92\x01\xcb\x3f\xf8\x00\x00\x00\x00\x00\x00\xa1b\xc3\x01", "text"}, [2]string{"\xdd\xff\xff\xff\xff", ""}, [2]string{"\x81\xc0\x01", ""})
}

func FuzzStruct(f *testing.F) {
	fuzz(f, `
		local values = {struct.unpack(ARGV[1], ARGV[2])}
		assert(table.remove(values) >= 1, 'broken position')
		struct.pack(ARGV[1], unpack(values))`,
		[2]string{">!4bi4sc2d", "\x01...\x00\x00\x00\x02a\x00xy12345678"}, [2]string{"Bc0", "\x02xy"}, [2]string{"i33", ""}, [2]string{"dc0", "\xff\xff\xff\xff\xff\xff\xef\x7f"})
}

func FuzzPatterns(f *testing.F) {
	fuzz(f, `
		local subject, pattern = ARGV[1], ARGV[2]
		local from, to = subject:find(pattern)
		assert(not from or from >= 1 and from <= to + 1 and to <= #subject, 'broken bounds')
		local copy, count = subject:gsub(pattern, '%0')
		assert(copy == subject, 'broken copy')
		assert((count > 0) == (subject:match(pattern) ~= nil), 'broken count')
		for _ in subject:gmatch(pattern) do end
		return pattern:format(1, 2.5, 3)`,
		[2]string{"key = 12", "(.-) *= *([0-9]+)()"}, [2]string{"f(a(b))", "%f[%a]%a%b()"}, [2]string{"aa", "(a)%1[^"}, [2]string{"", "%-5.3g%q%"})
}
