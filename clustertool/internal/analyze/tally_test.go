package analyze

import (
	"fmt"
	"testing"
)

func TestPrefixesLeaveOutIDs(t *testing.T) {
	tally := NewTally(Options{Separator: ":", Depth: 3, Top: 1})
	for key, want := range map[string]string{
		"plain": "", "user:7": "user:*", "user:7:cart": "user:*", "user:7:cart:9": "user:*:cart:*", "v2:s3:a:b:c": "v2:s3:a:*",
		"{42}:cart:1": "{*}:cart:*", "mail:a@b.c:seen:1": "mail:*:seen:*", "job:5f0c6e1a-77b2:log:3": "job:*:log:*",
	} {
		if got := tally.prefixOf(key); got != want {
			t.Errorf("%s: got %q, want %q", key, got, want)
		}
	}
}

func TestCountlessPrefixesStayBoundedAndAddUp(t *testing.T) {
	tally := NewTally(Options{Separator: ":", Depth: 1, Top: 2})
	tally.Add(Key{Name: "big\n:1", Type: "hash", Bytes: 5000, Expires: true})
	for i := range maxPrefixes + 10 {
		tally.Add(Key{Name: fmt.Sprintf("p%x:1", i), Type: "string", Bytes: 1})
	}
	tally.Add(Key{Name: "late", Type: "list", Bytes: 70})
	r := tally.Report()
	got := fmt.Sprint(r.Prefixes, r.Biggest, r.NoExpiry[0], len(r.Notes))
	want := `[{"big\n:*" 1 5000 0 0} {(no prefix) 1 70 1 70} {(others) 100010 100010 100010 100010}] ` +
		`[{"big\n:1" 0 hash 5000 true} {late 0 list 70 false}] {late 0 list 70 false} 1`
	if got != want || len(tally.prefixes) >= maxPrefixes {
		t.Errorf("with %d prefixes, got\n%s, want\n%s", len(tally.prefixes), got, want)
	}
}
