package quorum

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/cluster/quorum/rules"
)

func TestALineSpeaksWhatBothEndsUnderstand(t *testing.T) {
	const notice = `"notice":{"ballot":{"epoch":7},"leading":true,"novel":[1]}`
	for first, want := range map[string]int{
		`{` + notice + `}`:                          firstRevision,
		`{"revision":2,` + notice + `}`:             2,
		`{"revision":99,"novel":{},` + notice + `}`: revision,
	} {
		var d dialect
		read := func(text string) (msg message) {
			if err := json.Unmarshal([]byte(text), &msg); err != nil {
				t.Fatal(err)
			}
			d.read(&msg)
			return msg
		}
		if got := read(first).Notice; d.agreed != want || *got != (rules.Notice{Ballot: rules.Ballot{Epoch: 7}, Leading: true}) {
			t.Errorf("%s: revision %d, and %+v", first, d.agreed, got)
		}
		if got := read(`{"novel":1}`).Notice; (got != nil) != (want == firstRevision) {
			t.Errorf("after %s a message without a notice gives %+v", first, got)
		}
	}

	var d dialect
	for _, start := range []string{`{"revision":2,"notice":{`, `{"notice":{`} {
		if text, _ := json.Marshal(d.write(new(statement), false)); !strings.HasPrefix(string(text), start) {
			t.Errorf("got %s, want %s", text, start)
		}
	}
}
