package quorum

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/cluster/quorum/rules"
)

const (
	// recordFormat rises only for a file that earlier versions must refuse, which rules
	// out a rollback. They skip a new field, and drop it when they next write the file.
	recordFormat   = 1
	maxRecordBytes = 64 << 10
)

// record is the content of the quorum file.
type record struct {
	Format int `json:"format"`
	// Shard is empty if the node has never been in a quorum.
	Shard string `json:"shard"`
	// State has no seat while the node is async.
	State     rules.State `json:"state"`
	Retention retention   `json:"keeping,omitzero"`
	// Boot names the run of the operating system in which the record was written.
	Boot string `json:"boot,omitzero"`
	// Sealed is the state in which a node that was shutting down left its data.
	Sealed seal `json:"sealed,omitzero"`
}

type seal struct {
	History string `json:"history"`
	Offset  int64  `json:"offset"`
}

// reopen decides whether the data that a node has loaded is all that it had acknowledged.
func (r *record) reopen(loaded seal, fromAOF bool, boot string) {
	survived := r.Retention == onDisk || r.Retention == inFile && boot != "" && r.Boot == boot
	if whole := loaded.History != "" && (loaded == r.Sealed || fromAOF && survived); !whole {
		r.State.Forget()
	}
	r.Sealed, r.Boot = seal{}, boot
}

type file struct {
	fs   vfs.FS
	path string
}

func (f file) read() (r record, _ error) {
	content, err := vfs.OpenContent(f.fs, f.path)
	if errors.Is(err, fs.ErrNotExist) {
		return r, nil
	} else if err != nil {
		return r, err
	}
	defer content.Close()
	if err = json.NewDecoder(io.LimitReader(content, maxRecordBytes)).Decode(&r); err == nil {
		err = r.check()
	}
	if err != nil {
		return r, fmt.Errorf("%s: %w (without the file, the node joins its shard's quorum as a new member)", f.path, err)
	}
	return r, nil
}

func (r *record) check() error {
	switch {
	case r.Format != recordFormat:
		return fmt.Errorf("this version of slotd reads format %d, not %d", recordFormat, r.Format)
	case r.Shard == "" || r.State.Self.Node == "":
		return errors.New("it names no shard or no node")
	case r.Retention != inMemory && r.Retention != inFile && r.Retention != onDisk:
		return fmt.Errorf("%.40q is no way of keeping writes", r.Retention)
	}
	return nil
}

func (f file) write(r *record) error {
	r.Format = recordFormat
	return vfs.ReplaceFile(f.fs, f.path, f.path+".tmp", func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(r)
	})
}
