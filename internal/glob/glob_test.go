package glob

import (
	"strings"
	"testing"
)

func TestMatch(t *testing.T) {
	for _, tc := range []struct {
		pattern   string
		hit, miss []string
	}{
		{``, []string{""}, []string{"a"}},
		{`*`, []string{"", "a", "a/b\n"}, nil},
		{`a*c`, []string{"ac", "abc", "acbc"}, []string{"a", "acb", "bac"}},
		{`*ab*ab`, []string{"abab", "aabaab"}, []string{"aba", "ab"}},
		{`a?`, []string{"ab", "a\x00"}, []string{"a", "aé"}},
		{`[ac]`, []string{"a", "c"}, []string{"b", "", "ac"}},
		{`[^ac]`, []string{"b", "^"}, []string{"a", ""}},
		{`[c-a]`, []string{"a", "b", "c"}, []string{"d", "-"}},
		{`[\]\-]`, []string{"]", "-"}, []string{`\`}},
		{`[a-]`, []string{"a", "]", "_"}, []string{"-"}},
		{`[]a`, nil, []string{"a", "]a", "]"}},
		{`[^]`, []string{"a"}, []string{""}},
		{`[ab`, []string{"a", "b"}, []string{"[ab", "["}},
		{`\*\?`, []string{"*?"}, []string{"ab"}},
		{`a\`, []string{`a\`}, []string{"a"}},
		{`A`, []string{"A"}, []string{"a"}},
	} {
		for _, name := range tc.hit {
			if !Match(tc.pattern, []byte(name)) {
				t.Errorf("%q should match %q", tc.pattern, name)
			}
		}
		for _, name := range tc.miss {
			if Match([]byte(tc.pattern), name) {
				t.Errorf("%q should not match %q", tc.pattern, name)
			}
		}
	}
}

func TestMatchFold(t *testing.T) {
	if !MatchFold("MAX[L-N]em*", "maxmEMory") || MatchFold("[^A]", "a") {
		t.Error("case is not ignored")
	}
}

func TestIsLiteral(t *testing.T) {
	for pattern, want := range map[string]bool{"": true, "a]-^": true, "a*": false, "?": false, "[a": false, `\a`: false} {
		if IsLiteral(pattern) != want {
			t.Errorf("IsLiteral(%q) = %v", pattern, !want)
		}
	}
}

// A matcher that retried every star would not finish this in a lifetime.
func TestManyStarsNeitherExplodeNorAllocate(t *testing.T) {
	pattern, name := strings.Repeat("a*", 500)+"b", strings.Repeat("a", 5000)
	allocs := testing.AllocsPerRun(5, func() {
		if Match(pattern, name) {
			t.Error("matched without a b")
		}
	})
	if allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}

// exhaustive tries every length for every star.
func exhaustive(pattern, name string) bool {
	switch {
	case pattern == "":
		return name == ""
	case pattern[0] == '*':
		return exhaustive(pattern[1:], name) || name != "" && exhaustive(pattern, name[1:])
	case name == "":
		return false
	}
	next, ok := matchToken(pattern, 0, name[0], false)
	return ok && exhaustive(pattern[next:], name[1:])
}

func FuzzMatch(f *testing.F) {
	f.Add(`*a[^b-d]*\*?`, "xaae**a")
	f.Add(`*[a*`, "b*")
	f.Fuzz(func(t *testing.T, pattern, name string) {
		pattern, name = pattern[:min(len(pattern), 14)], name[:min(len(name), 10)]
		if got := Match(pattern, name); got != exhaustive(pattern, name) {
			t.Errorf("Match(%q, %q) = %v", pattern, name, got)
		}
	})
}
