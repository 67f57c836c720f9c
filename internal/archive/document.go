package archive

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/slotd/slotd/internal/textfile"
)

// The head and the manifests are JSON, with a checksum field that covers the rest of their text.

const maxDocumentBytes = 16 << 20

// blankChecksum stands in that field while the checksum is computed.
var blankChecksum = strings.Repeat("-", 2*sha256.Size)

type document interface{ Head | Manifest }

func checksumOf(text []byte) string {
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:])
}

// writeDocument takes one whose checksum is blank, and is its first string.
func writeDocument[D document](ctx context.Context, store Store, name string, doc D) error {
	text, err := json.MarshalIndent(doc, "", "  ")
	if err != nil {
		return err
	}
	text = append(text, '\n')
	return store.Put(ctx, name, bytes.Replace(text, []byte(blankChecksum), []byte(checksumOf(text)), 1), true)
}

// readDocument also returns a function that checks the text against a checksum.
func readDocument[D document](ctx context.Context, store Store, name string) (doc D, matches func(checksum string) error, _ error) {
	path := store.Path(name)
	file, err := store.Open(ctx, name)
	if err != nil {
		return doc, nil, nameFailure(path, err)
	}
	defer file.Close()
	text, err := textfile.ReadFrom(file, path, maxDocumentBytes)
	if err != nil {
		return doc, nil, err
	}
	var syntax *json.SyntaxError
	if err := json.Unmarshal([]byte(text), &doc); errors.As(err, &syntax) {
		return doc, nil, fmt.Errorf("%s line %d: %w", path, 1+strings.Count(text[:syntax.Offset], "\n"), err)
	} else if err != nil {
		return doc, nil, fmt.Errorf("%s: %w", path, err)
	}
	return doc, func(checksum string) error {
		if checksumOf([]byte(strings.Replace(text, checksum, blankChecksum, 1))) != checksum {
			return fmt.Errorf("%s is damaged or has been edited: its checksum is wrong", path)
		}
		return nil
	}, nil
}

type missingError struct{ path string }

func (e missingError) Error() string { return e.path + " is missing" }
func (missingError) Unwrap() error   { return fs.ErrNotExist }

// nameFailure names the file that a store could not read.
func nameFailure(path string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return missingError{path}
	} else if withPath, ok := errors.AsType[*fs.PathError](err); ok {
		err = withPath.Err
	}
	return fmt.Errorf("cannot read %s: %w", path, err)
}
