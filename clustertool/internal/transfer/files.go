package transfer

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/slots"
)

// File is a snapshot to import.
type File struct {
	Path  string
	slots slots.Set
}

// FindFiles returns the snapshots at path: an RDB file, a backup's folder or its manifest.
func FindFiles(path string) ([]File, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return readManifest(path)
	case info.Name() == archive.ManifestName:
		return readManifest(filepath.Dir(path))
	default:
		return []File{{path, slots.SetOf(slots.Range{Last: slots.Count - 1})}}, nil
	}
}

// VersionOf returns what changes whenever one of the files does.
func VersionOf(files []File) (string, error) {
	sum := sha256.New()
	for _, file := range files {
		info, err := os.Stat(file.Path)
		if err != nil {
			return "", err
		}
		fmt.Fprintln(sum, info.Name(), info.Size(), info.ModTime().UnixNano(), file.slots.String())
	}
	return hex.EncodeToString(sum.Sum(nil)), nil
}

// Inspect reads the files to their ends, so that damage shows before anything is written.
func Inspect(ctx context.Context, files []File, meter *progress.Meter) (found Contents, needs Needs, err error) {
	found, err = walkFiles(files, meter, func(r *rdb.Reader, record *rdb.Record) error {
		if err := needs.note(r, record); err != nil {
			return r.Reject(err)
		}
		return ctx.Err()
	})
	needs.libraries = slices.Compact(slices.Sorted(slices.Values(found.Libraries)))
	return found, needs, err
}

// keysPerMark is how often an import from files stores its progress.
const keysPerMark = 20_000

// Load writes the files' keys and functions into a cluster, and returns how many keys that then holds: all
// of them, but for those that have expired. If it resumes, the cluster has the mark's keys and parts of later ones.
func Load(ctx context.Context, files []File, into Servers, mark admin.ImportMark, resumes bool, meter *progress.Meter) (int64, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	target, err := into.connect(ctx)
	if err != nil {
		return 0, err
	}
	out := &sink{clusterConn: target}
	write, passed := out.copyKey, int64(0)
	if resumes {
		write = out.replaceKey
	}
	found, err := walkFiles(files, meter, func(r *rdb.Reader, record *rdb.Record) error {
		if passed++; passed <= mark.Keys {
			return nil
		}
		if err := write(r, record); err != nil || passed%keysPerMark != 0 {
			return err
		}
		if err := out.flush(); err != nil {
			return err
		}
		mark.Keys = passed
		return target.mark(mark)
	})
	if err != nil {
		return 0, err
	}
	if err := out.flush(); err != nil {
		return 0, err
	}
	if err := target.loadLibraries(found.Libraries); err != nil {
		return 0, err
	}
	if notes, err := into.CreateIndexes(ctx, found.Indexes.Commands()); err != nil {
		return 0, err
	} else if len(notes) > 0 && !resumes {
		return 0, fmt.Errorf("the keys have been written. %s", notes[0])
	}
	held, err := target.countKeys()
	if err == nil && (held > found.Keys || held < found.Keys-found.Expiring) {
		err = fmt.Errorf("%d keys were written, but the cluster holds %d: it evicts keys, or has other writers", found.Keys, held)
	}
	return held, err
}

func walkFiles(files []File, meter *progress.Meter, visit func(*rdb.Reader, *rdb.Record) error) (total Contents, err error) {
	for _, file := range files {
		found, err := file.walk(meter, visit)
		if err != nil {
			return total, fmt.Errorf("%s: %w", file.Path, err)
		}
		total.add(found)
	}
	return total, nil
}

func (f File) walk(meter *progress.Meter, visit func(*rdb.Reader, *rdb.Record) error) (Contents, error) {
	file, err := os.Open(f.Path)
	if err != nil {
		return Contents{}, err
	}
	defer file.Close()
	r, err := rdb.NewReader(file)
	if err != nil {
		return Contents{}, err
	}
	return walk(r, &f.slots, meter, func(record *rdb.Record) error { return visit(r, record) })
}
