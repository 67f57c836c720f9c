package aof

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/slotd/slotd/internal/vfs"
)

// prepare makes the folder ready for new parts.
func (f *Folder) prepare() error {
	if err := f.fs.MakeDir(f.dir); err != nil {
		return err
	}
	if err := f.fs.SyncDir(filepath.Dir(f.dir)); err != nil {
		return err
	}
	if !f.exists(f.manifestPath()) {
		draft, err := f.fs.Create(f.draftPath())
		if err != nil {
			return err
		}
		if err := draft.Close(); err != nil {
			return err
		}
	}
	if err := f.fs.SyncDir(f.dir); err != nil || !f.single {
		return err
	}
	return f.upgrade()
}

// upgrade moves a single file in as the base. The manifest goes first, so that
// OpenFolder finds the file on either side of the rename.
func (f *Folder) upgrade() error {
	if err := f.commit(f.manifest); err != nil {
		return err
	}
	if err := f.fs.Rename(f.singlePath(), f.path(f.prefix)); err != nil {
		return err
	}
	f.single = false
	return errors.Join(f.fs.SyncDir(f.dir), f.fs.SyncDir(filepath.Dir(f.dir)))
}

func (f *Folder) nextBase(asRDB bool) part {
	f.baseSeq++
	format := "aof"
	if asRDB {
		format = "rdb"
	}
	return part{fmt.Sprintf("%s.%d.base.%s", f.prefix, f.baseSeq, format), f.baseSeq, roleBase}
}

// createIncremental makes an empty file that the manifest does not list yet.
func (f *Folder) createIncremental() (part, vfs.File, error) {
	f.incrementalSeq++
	p := part{fmt.Sprintf("%s.%d.incr.aof", f.prefix, f.incrementalSeq), f.incrementalSeq, roleIncremental}
	file, err := f.fs.Create(f.path(p.name))
	if err != nil {
		return p, nil, err
	}
	// The name may have been used before a crash, by content that must not return.
	if err := file.Sync(); err != nil {
		return p, nil, errors.Join(err, file.Close(), f.fs.Remove(f.path(p.name)))
	}
	return p, file, nil
}

// addIncremental makes an empty file the last of the AOF.
func (f *Folder) addIncremental() (part, vfs.File, error) {
	p, file, err := f.createIncremental()
	if err != nil {
		return p, nil, err
	}
	if err := f.commit(append(slices.Clone(f.manifest), p), p); err != nil {
		return p, nil, errors.Join(err, file.Close())
	}
	return p, file, nil
}

// openLastIncremental adds one if there is none.
func (f *Folder) openLastIncremental() (vfs.File, error) {
	if parts := f.manifest.withRole(roleIncremental); len(parts) > 0 {
		return f.fs.OpenAppend(f.path(parts[len(parts)-1].name))
	}
	_, file, err := f.addIncremental()
	return file, err
}

// commit replaces the manifest. If that surely did not happen, it removes the
// parts that the new one would have added.
func (f *Folder) commit(m manifest, added ...part) error {
	err := f.writeDraft(m)
	if err == nil {
		err = f.fs.Rename(f.draftPath(), f.manifestPath())
	}
	if err != nil {
		f.discard(added...)
		return err
	}
	if err := f.fs.SyncDir(f.dir); err != nil {
		return err
	}
	f.manifest = m
	return nil
}

func (f *Folder) writeDraft(m manifest) error {
	text := m.String()
	if len(text) > maxManifestBytes {
		return fmt.Errorf("%s would be larger than %d bytes", f.manifestPath(), maxManifestBytes)
	}
	draft, err := f.fs.Create(f.draftPath())
	if err != nil {
		return err
	}
	if _, err = io.WriteString(draft, text); err == nil {
		err = draft.Sync()
	}
	if err := errors.Join(err, draft.Close()); err != nil {
		return err
	}
	return f.fs.SyncDir(f.dir)
}

// discard removes parts that no manifest lists. What it cannot remove, the next
// sweep will.
func (f *Folder) discard(parts ...part) {
	for _, p := range parts {
		_ = f.fs.Remove(f.path(p.name))
	}
}

// sweep removes, after a commit, the parts of the manifest that it replaced and
// the remains of rewrites that did not finish.
func (f *Folder) sweep(replaced manifest) {
	names, _ := f.listParts()
	for _, name := range names {
		if !replaced.names(name) {
			replaced = append(replaced, part{name: name})
		}
	}
	f.discard(slices.DeleteFunc(replaced, func(p part) bool { return f.manifest.names(p.name) })...)
}
