package nodesconf

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/slotd/slotd/internal/host"
)

// Store is a nodes.conf that is open.
type Store interface {
	Replace(text []byte) error
	Close() error
}

// OpenOn is Open on the given host.
func OpenOn(on *host.Host, path string) (Store, Contents, error) {
	if on == nil {
		return Open(path)
	}
	text, err := on.Files.Read(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, Contents{}, err
	}
	contents, err := Parse(string(text))
	if err != nil {
		return nil, Contents{}, fmt.Errorf("%s %w", path, err)
	}
	return hosted{on.Files, path}, contents, nil
}

type hosted struct {
	files host.Files
	path  string
}

func (h hosted) Replace(text []byte) error { return h.files.Replace(h.path, text) }
func (hosted) Close() error                { return nil }
