//go:build peers

package script_test

import (
	"flag"
	"math"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/script"
	"github.com/slotd/slotd/node/internal/testkit/luagen"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

var (
	firstSeed = flag.Uint64("seed", 0, "the seed of the first program")
	programs  = flag.Uint64("programs", 10_000, "how many programs to compare")
)

func TestProgramsRunAsOnRedis(t *testing.T) {
	const batch, maxShown = 200, 10
	t.Setenv("LC_ALL", "C") // Redis compares strings by its locale
	redis := nodetest.Dial(t, "tcp", testproc.Redis(t).Addr())
	if redis.Do("EVAL", "return type(setfenv)", "0").Err() != nil {
		redis = nodetest.Dial(t, "tcp", testproc.Redis(t, "--lua-enable-deprecated-api", "yes").Addr())
	}
	driver, _, err := script.Compile([]byte(luagen.Driver))
	if err != nil {
		t.Fatal(err)
	}
	vm, differences := script.NewVM(), 0
	for first, end := *firstSeed, *firstSeed+*programs; first < end; first += batch {
		request, texts := []string{"EVAL", luagen.Driver, "0"}, [][]byte{}
		for seed := first; seed < min(first+batch, end); seed++ {
			program := luagen.Program(seed)
			request, texts = append(request, program), append(texts, []byte(program))
		}
		redis.Send(request...)
		ours, err := vm.Eval(&host{checkpoints: math.MaxInt}, driver, script.Request{Args: texts})
		theirs := redis.Receive()
		if err != nil || len(theirs.Elements) != len(texts) {
			t.Fatalf("from seed %d: we give %v, and Redis %.300s", first, err, theirs)
		}
		for i, got := range bulks(t, ours) {
			// Older releases refuse "[[" within a long string, which newer ones accept.
			if want := theirs.Elements[i].Text; got != want && !strings.Contains(want, "nesting of [[...]] is deprecated") {
				same := 0
				for same < min(len(got), len(want)) && got[same] == want[same] {
					same++
				}
				from := max(same-80, 0)
				t.Errorf("-seed %d -programs 1\n%q\n got %.200q\nwant %.200q", first+uint64(i), texts[i], got[from:], want[from:])
				if differences++; differences == maxShown {
					t.FailNow()
				}
			}
		}
	}
}

// bulks returns the strings of an array, which is encoded as a request is.
func bulks(t *testing.T, array []byte) (texts []string) {
	parser := resp.Parser{MaxBulk: math.MaxInt32}
	args, _, err := parser.Parse(array, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, arg := range args {
		texts = append(texts, string(arg))
	}
	return texts
}
