package oracle

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/oracle/transcript"
)

const repositoryRoot = "../../.."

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

func TestTranscriptsParse(t *testing.T) {
	forEachTranscript(t, func(t *testing.T, file *transcript.File) {
		if len(file.Cases) == 0 {
			t.Error("no cases")
		}
	})
}
