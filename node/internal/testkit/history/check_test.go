package history

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// parse reads operations such as "0-1 swap a>b =a", with semicolons between.
// In place of a result, "?" is an unknown outcome and "!" a refusal.
func parse(t *testing.T, story string) *History {
	t.Helper()
	h := &History{Key: "k"}
	for text := range strings.SplitSeq(story, "; ") {
		op := Operation{Client: len(h.Operations), Outcome: Done}
		request, result, answered := strings.Cut(text, " =")
		if op.Result = result; !answered {
			op.Outcome = map[byte]Outcome{'?': Unknown, '!': Refused}[text[len(text)-1]]
			request = text[:len(text)-1]
		}
		if n, err := fmt.Sscanf(request, "%d-%d %s %s", &op.Sent, &op.Answered, &op.Verb, &op.Arg); n < 3 {
			t.Fatalf("%q: %v", text, err)
		}
		if op.Verb == Swap {
			op.Old, op.Arg, _ = strings.Cut(op.Arg, ">")
		}
		h.Operations = append(h.Operations, op)
	}
	return h
}

func TestPossibleHistoriesPass(t *testing.T) {
	for name, story := range map[string]string{
		"overlapping writes":     "0-5 write a =; 1-2 write b =; 6-7 read =a",
		"swaps":                  "0-1 swap >a =; 2-3 swap x>b =a; 4-5 swap a>c =a; 6-7 read =c",
		"an unknown write, late": "0-1 write a ?; 2-3 read =; 4-5 read =a",
		"an unknown write, lost": "0-1 write a ?; 2-3 read =",
		"a failed read":          "0-1 write a =; 2-3 read ?; 4-5 read !",
		"counting":               "0-3 increment 1 =3; 1-2 increment 2 =2; 4-5 increment 1 ?; 6-7 read =4",
		"a queue":                "0-9 pop =a; 1-2 push a =1; 3-4 push b =1; 5-6 push c =2; 10-11 read =b c",
		"an unknown pop":         "0-1 push a =1; 2-3 pop ?; 4-5 pop =",
	} {
		if err := parse(t, story).Check(time.Minute); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestImpossibleHistoriesFail(t *testing.T) {
	for name, story := range map[string]string{
		"a lost write":               "0-1 write a =; 2-3 read =",
		"a stale read":               "0-1 write a =; 2-3 write b =; 4-5 read =a; 6-7 read =b",
		"a read that is undone":      "0-1 write a ?; 2-3 read =a; 4-5 read =",
		"a refused write that shows": "0-1 write a !; 2-3 read =a",
		"a read of the future":       "0-1 read =a; 2-3 write a ?",
		"two winners of a swap":      "0-3 swap >a =; 1-2 swap >b =",
		"a count given twice":        "0-3 increment 1 =1; 1-2 increment 1 =1",
		"an increment applied twice": "0-1 increment 1 ?; 2-3 read =2",
		"half of a transaction":      "0-1 increment 2 ?; 2-3 read =1",
		"a reordered list":           "0-1 push a =1; 2-3 push b =2; 4-5 read =b a",
		"an item popped twice":       "0-1 push a =1; 2-5 pop =a; 3-4 pop =a",
		"an item that vanishes":      "0-1 push a =1; 2-3 pop =",
	} {
		if err := parse(t, story).Check(time.Minute); !errors.Is(err, ErrNotLinearizable) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestCheckThatRunsOutOfTimeFails(t *testing.T) {
	var story string
	for i := range 30 {
		story += fmt.Sprintf("0-1 push %d ?; ", i)
	}
	if err := parse(t, story+"2-3 read =x").Check(time.Millisecond); !errors.Is(err, ErrUndecided) {
		t.Error(err)
	}
}

func TestSaveKeepsTheOperationsAndAPicture(t *testing.T) {
	h, dir := parse(t, "0-1 write lost =; 1-2 write b !; 2-3 read ="), t.TempDir()
	if err := h.Save(dir, "failure", time.Minute); err != nil {
		t.Fatal(err)
	}
	var saved History
	text, err := os.ReadFile(filepath.Join(dir, "failure.json"))
	if err := errors.Join(err, json.Unmarshal(text, &saved)); err != nil || !slices.Equal(saved.Operations, h.Operations) {
		t.Errorf("saved %v: %v", saved, err)
	}
	if picture, err := os.ReadFile(filepath.Join(dir, "failure.html")); !strings.Contains(string(picture), "write(lost)") {
		t.Errorf("the picture lacks the write: %v", err)
	}
}
