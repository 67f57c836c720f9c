package oracle

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/node/internal/testkit/oracle/transcript"
)

const repositoryRoot = "../../../.."

// forEachTranscript runs f in a subtest, named like "strings/set", for every transcript.
func forEachTranscript(t *testing.T, f func(t *testing.T, file *transcript.File)) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(repositoryRoot, "testdata/transcripts/*/*.txt"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no transcripts found: %v", err)
	}
	for _, path := range paths {
		name := filepath.Base(filepath.Dir(path)) + "/" + strings.TrimSuffix(filepath.Base(path), ".txt")
		t.Run(name, func(t *testing.T) {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			file, err := transcript.Parse("testdata/transcripts/"+name+".txt", string(text))
			if err != nil {
				t.Fatal(err)
			}
			f(t, file)
		})
	}
}

func TestTranscriptsOnSlotd(t *testing.T) {
	forEachTranscript(t, func(t *testing.T, file *transcript.File) {
		for _, protocol := range []int{2, 3} {
			player := transcript.Player{Addr: nodetest.Start(t, file.Flags...).Addr(), Server: transcript.Slotd, Protocol: protocol}
			if err := player.Play(file); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func TestPlayerReportsEachWrongReply(t *testing.T) {
	file, err := transcript.Parse("f", `== a case
SET k v -> +OK
GET k -> "w"
GET absent -> nil-array
STRLEN k
@7.2 STRLEN k -> 2..
`)
	if err != nil {
		t.Fatal(err)
	}
	err = transcript.Player{Addr: nodetest.Start(t).Addr(), Server: transcript.Slotd, Protocol: 2}.Play(file)
	want := `f:3: RESP2: GET k
   got "v"
  want "w"
f:4: RESP2: GET absent
   got nil
  want nil-array
f:5: RESP2: STRLEN k: no reply has been recorded
f:6: RESP2: @7.2 STRLEN k
   got 1
  want 2..`
	if err == nil || err.Error() != want {
		t.Errorf("got:\n%v\nwant:\n%s", err, want)
	}
}
