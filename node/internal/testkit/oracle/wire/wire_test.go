package wire

import (
	"bufio"
	"strings"
	"testing"
)

func mustParse(t *testing.T, s string) Reply {
	t.Helper()
	r, err := ParseReply(s)
	if err != nil {
		t.Fatalf("%s: %v", s, err)
	}
	return r
}

func TestNotationKeepsEveryDistinction(t *testing.T) {
	for raw, want := range map[string]string{
		"+OK\r\n":                                    `+OK`,
		"+two words\r\n":                             `+"two words"`,
		"-ERR no [such] key\r\n":                     `-ERR no [such] key`,
		"-ERR ends with \r\n":                        `-"ERR ends with "`,
		":-1\r\n":                                    `-1`,
		"$4\r\n\x00\xff\r\n\r\n":                     `"\x00\xff\r\n"`,
		"=5\r\ntxt:a\r\n":                            `="txt:a"`,
		"*3\r\n$-1\r\n*-1\r\n_\r\n":                  `[nil nil-array null]`,
		"%1\r\n,1.50\r\n~0\r\n":                      `{,1.50 ~[]}`,
		">3\r\n#t\r\n(7\r\n-E x\r\n":                 `>[#t (7 -"E x"]`,
		"$30\r\n" + strings.Repeat("x", 30) + "\r\n": `"x"*30`,
	} {
		r, err := readReply(bufio.NewReader(strings.NewReader(raw)), 0)
		if err != nil || r.String() != want || !mustParse(t, want).Equal(r) {
			t.Errorf("%q: got %s, %v; want %s", raw, r, err, want)
		}
	}
}

func TestMalformedInputIsRefused(t *testing.T) {
	for _, raw := range []string{"+OK\n", "$1\r\nab\r\n", "*2\r\n:1\r\n", "$-2\r\n", "x1\r\n", strings.Repeat("*1\r\n", 99) + ":1\r\n"} {
		if r, err := readReply(bufio.NewReader(strings.NewReader(raw)), 0); err == nil {
			t.Errorf("%q was read as %s", raw, r)
		}
	}
	for _, notation := range []string{"", "word", "[1", "[1}", `"a`, "1 2", "`(`", `"x"*99999999999`} {
		if r, err := ParseReply(notation); err == nil {
			t.Errorf("%q was parsed as %s", notation, r)
		}
	}
}

func TestPatterns(t *testing.T) {
	for _, c := range []struct {
		pattern, reply string
		want           bool
	}{
		{`?`, `[1]`, true}, {`?`, `-ERR x`, false},
		{`1..3`, `3`, true}, {`1..3`, `4`, false}, {`0..`, `-1`, false}, {`1..3`, `"2"`, false},
		{"`a|b`", `"b"`, true}, {"`a|b`", `"ab"`, false},
		{`[1 ?]`, `[1 2]`, true}, {`[1 ?]`, `[1]`, false}, {`[1]`, `~[1]`, false}, {`nil`, `nil-array`, false},
	} {
		if got := mustParse(t, c.pattern).Matches(mustParse(t, c.reply)); got != c.want {
			t.Errorf("%s against %s: got %v", c.pattern, c.reply, got)
		}
	}
	if got := mustParse(t, `[1 0..9 0..9]`).Updated(mustParse(t, `[2 5 10]`)).String(); got != `[2 0..9 10]` {
		t.Errorf("updated to %s", got)
	}
}

func TestSortedPairsStayTogether(t *testing.T) {
	for reply, want := range map[string]string{`[2 1 1 2]`: `[1 2 2 1]`, `{2 1 1 2}`: `{1 2 2 1}`, `[[2 1] [1 2]]`: `[[1 2] [2 1]]`} {
		if got := mustParse(t, reply).SortedPairs().String(); got != want {
			t.Errorf("%s: got %s, want %s", reply, got, want)
		}
	}
}
