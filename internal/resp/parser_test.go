package resp

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// parseAll feeds input to a parser, step bytes at a time, and describes the outcome.
func parseAll(p Parser, input string, step int) []string {
	var out []string
	var pending []byte
	for piece := range slices.Chunk([]byte(input), step) {
		pending = append(pending, piece...)
		for {
			args, n, err := p.Parse(pending, nil)
			if err != nil {
				return append(out, err.Error())
			}
			if n == 0 {
				break
			}
			out = append(out, fmt.Sprintf("%q", args))
			pending = pending[n:]
		}
	}
	return out
}

func TestParse(t *testing.T) {
	long := strings.Repeat("1", maxLineBytes+2)
	for _, tc := range []struct{ input, want string }{
		{"*2\r\n$3\r\nGET\r\n$0\r\n\r\n*1\r\n$10\r\n0123\r\n6789\r\n", `["GET" ""] ["0123\r\n6789"]`},
		{"*0\r\n*-1\r\n\r\n", `[] [] []`},
		{"*1\r\n$536870912\r\nabc", ``},
		{"set a b\r\n  ping \n", `["set" "a" "b"] ["ping"]`},
		{`x "a\x41\n\"\xZ" 'it\'s\n' pre"fix" ""` + "\n", `["x" "aA\n\"xZ" "it's\\n" "prefix" ""]`},
		{"get \"a\r\n", "Protocol error: unbalanced quotes in request"},
		{"get 'a'b\r\n", "Protocol error: unbalanced quotes in request"},
		{"*x\r\n", "Protocol error: invalid multibulk length"},
		{"*2147483648\r\n", "Protocol error: invalid multibulk length"},
		{"*1\r\n:1\r\n", "Protocol error: expected '$', got ':'"},
		{"*1\r\n$-1\r\n", "Protocol error: invalid bulk length"},
		{"*1\r\n$03\r\nabc\r\n", "Protocol error: invalid bulk length"},
		{"*1\r\n$536870913\r\n", "Protocol error: invalid bulk length"},
		{"*1\r\n$1\r\nabc\r\n", "Protocol error: expected CRLF after bulk data"},
		{long, "Protocol error: too big inline request"},
		{"*" + long, "Protocol error: too big mbulk count string"},
		{"*1\r\n$" + long, "Protocol error: too big bulk count string"},
	} {
		for _, step := range []int{1 + len(tc.input)/100, 3 + len(tc.input)/100, len(tc.input)} {
			if got := strings.Join(parseAll(Parser{MaxBulk: 512 << 20}, tc.input, step), " "); got != tc.want {
				t.Errorf("%.40q in steps of %d: got %s, want %s", tc.input, step, got, tc.want)
			}
		}
	}
}

func TestStrangersGetSmallLimits(t *testing.T) {
	for input, want := range map[string]string{
		"*11\r\n":          "Protocol error: unauthenticated multibulk length",
		"*1\r\n$16385\r\n": "Protocol error: unauthenticated bulk length",
	} {
		if got := parseAll(Parser{MaxBulk: 512 << 20, Unauthenticated: true}, input, 64); !slices.Equal(got, []string{want}) {
			t.Errorf("%q: got %q, want %s", input, got, want)
		}
	}
}

func TestParseDoesNotAllocate(t *testing.T) {
	whole := AppendCommand(nil, "SET", "key", strings.Repeat("v", 300))
	declared := []byte("*1000000000\r\n$500000000\r\nab")
	args := make([][]byte, 0, 3)
	allocs := testing.AllocsPerRun(10, func() {
		p := Parser{MaxBulk: 512 << 20}
		if _, n, _ := p.Parse(whole, args); n != len(whole) {
			t.Errorf("parsed %d of %d bytes", n, len(whole))
		}
		if _, n, err := p.Parse(declared, args); n != 0 || err != nil {
			t.Errorf("got %d, %v for an incomplete request", n, err)
		}
	})
	if allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}

// FuzzParse checks that the way in which input is cut into reads makes no difference.
func FuzzParse(f *testing.F) {
	f.Add("*2\r\n$3\r\nGET\r\n$10\r\n0123456789\r\nping \"a\\x41\" 'b'\r\n*1\r\n$x", uint8(3))
	f.Fuzz(func(t *testing.T, input string, step uint8) {
		whole := parseAll(Parser{MaxBulk: 1 << 20}, input, len(input)+1)
		if pieces := parseAll(Parser{MaxBulk: 1 << 20}, input, int(step)+1); !slices.Equal(whole, pieces) {
			t.Fatalf("whole: %q\nin pieces: %q", whole, pieces)
		}
	})
}
