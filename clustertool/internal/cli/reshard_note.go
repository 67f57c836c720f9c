package cli

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/slotd/slotd/internal/textfile"
	"github.com/slotd/slotd/slots"
)

// reshardNote is the path of a file that holds the slots of an unfinished
// reshard. "Move 100 slots" is the one request that the cluster's state cannot
// answer twice alike: without the note, a second run would move 100 more.
type reshardNote string

const maxNoteBytes = 128 << 10

// noteFor returns an empty path if the user has no cache folder.
func noteFor(targetID, request string) reshardNote {
	dir, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	sum := sha256.Sum256([]byte(targetID + request))
	return reshardNote(filepath.Join(dir, "clustertool", fmt.Sprintf("reshard-%x", sum[:12])))
}

func (n reshardNote) write(set *slots.Set) error {
	if n == "" {
		return errors.New("neither XDG_CACHE_HOME nor HOME is set, so the choice of slots cannot be noted")
	}
	if err := os.MkdirAll(filepath.Dir(string(n)), 0o700); err != nil {
		return err
	}
	return textfile.Replace(string(n), set.String()+"\n")
}

func (n reshardNote) read() (set slots.Set, found bool) {
	text, _ := textfile.Read(string(n), maxNoteBytes)
	for field := range strings.FieldsSeq(text) {
		span, err := slots.ParseRange(field)
		if err != nil {
			return set, false
		}
		set.AddRange(span)
	}
	return set, !set.IsEmpty()
}

func (n reshardNote) remove() error {
	if _, found := n.read(); !found {
		return nil
	}
	return os.Remove(string(n))
}
