package nodesconf

import (
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/gossip/internal/protocol"
)

func extendedFile(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile("../../../testdata/nodesconf/format-1-extended.conf")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestExtensionsAreReadAndWrittenBack(t *testing.T) {
	text := extendedFile(t)
	contents, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	self := contents.Records[0]
	m := start(contents.State, protocol.Settings{Address: self.Peer, Announce: self.Public, Priority: 100, ValidityFactor: 10})
	state := m.State()
	state.Boot = contents.Boot
	if got := string(Format(&state, m.Snapshot().Members, time.Time{})); got != text {
		t.Errorf("got\n%s\nwant\n%s", got, text)
	}
}

// Otherwise the others would keep the list of replicas that the node no longer maintains.
func TestOwnRecordOutranksItselfWithoutItsExtension(t *testing.T) {
	text := extendedFile(t)
	whole, wholeErr := Parse(text)
	stripped, strippedErr := Parse(regexp.MustCompile(`vars extension .*\n`).ReplaceAllString(text, ""))
	if wholeErr != nil || strippedErr != nil {
		t.Fatal(wholeErr, strippedErr)
	}
	for i, r := range whole.Records {
		if got := stripped.Records[i].Version; got > r.Version != (r.ID == whole.Self) {
			t.Errorf("node %s: version %d became %d", r.ID, r.Version, got)
		}
	}
}

func TestDamagedExtensionsAreReported(t *testing.T) {
	for _, c := range []struct{ from, to, want string }{
		{"tenure 4.1699999999", "tenure 4", `line 6: tenure: "4" is not a term and a run`},
		{"inStep cc", "inStep c", "line 6: inStep: "},
		{"unknown 0903", "unknown 0904", "line 8: unknown: "},
		{"seats aa", "seats ff", "line 12: seats: "},
		{"vars zone eu+", "vars zone eu%", "line 13: zone: "},
		{"offset 5678", "offset x", "line 10: offset: "},
	} {
		if _, err := Parse(strings.Replace(extendedFile(t), c.from, c.to, 1)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q for %q: got %v, want %q", c.to, c.from, err, c.want)
		}
	}
}
