package transcript

import (
	"slices"
	"strings"
	"testing"
)

func TestFilesSurviveRewriting(t *testing.T) {
	const text = `# A comment
@config databases 4

== @7.2 a case
b: @pairs=1 HSCAN "a key" 0 "->" "x"*3 -> ["0" []]
    resp3 -> ["0" {}]
@blocks BLPOP q 0
`
	f, err := Parse("f", text)
	if err != nil {
		t.Fatal(err)
	}
	if f.String() != text {
		t.Errorf("rewritten as:\n%s", f)
	}
	step := f.Cases[0].Steps[0]
	if want := []string{"HSCAN", "a key", "0", "->", "xxx"}; !slices.Equal(step.Args, want) || step.connection != "b" || step.authority != Redis72 {
		t.Errorf("parsed as %+v", step)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"GET k":                           "f:1: a step must follow a heading",
		"== c\n@sorted KEYS *":            "f:2: @sorted is not a mark",
		"== c\nGET \"k":                   "f:2: badly quoted",
		"== c\nGET k -> v":                "f:2: \"v\" is not a reply",
		"== c\n@7.2 GET k":                "f:2: the reply of an @until, @7.2",
		"== c\n@blocks BLPOP q 0 -> nil":  "f:2: @send, @blocks and @close have no reply",
		"== c\n@read GET k":               "f:2: @read and @close take no command",
		"== c\nresp3 -> 1":                "f:2: a resp3 line must follow",
		"== c\n@repeat=0 GET k":           "f:2: @repeat=0: the count",
		"== c\n@unordered=first SCAN 0 x": "f:2: @unordered=first: \"first\" is not an index",
	} {
		if _, err := Parse("f", text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}
