package archive

import (
	"context"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// HeadName is the file that makes a folder a continuous backup.
	HeadName    = "archive.json"
	headVersion = 1

	basesFolder   = "bases"
	journalFolder = "journal"
	journalSuffix = ".log"
)

// Head says which files a continuous backup must have. It is written after
// a file is added and before one is removed, so there may be more.
type Head struct {
	Version  int    `json:"version"`
	Checksum string `json:"checksum"`
	// ID is in every file of the backup.
	ID string `json:"id"`
	// The journal files are numbered from 1. LastFile is 0 until there is one.
	FirstFile int64 `json:"first_file"`
	LastFile  int64 `json:"last_file"`
	// Bases are oldest first.
	Bases []ListedBase `json:"bases"`
}

// ListedBase is a base as the head knows it.
type ListedBase struct {
	Name   string `json:"name"`
	UnixMs int64  `json:"time"`
	// FirstFile is a journal file that is no later than the base's cuts.
	FirstFile int64 `json:"first_file"`
}

// BaseName returns a name for a base that is begun now.
func BaseName() string { return time.Now().UTC().Format("20060102T150405.000Z") }

// BaseFolder returns where a base's files are.
func BaseFolder(name string) string { return path.Join(basesFolder, name) }

func journalFile(number int64) string {
	return fmt.Sprintf("%s/%012d%s", journalFolder, number, journalSuffix)
}

// journalNumber returns 0 for any other file.
func journalNumber(name string) int64 {
	number, err := strconv.ParseInt(strings.TrimSuffix(path.Base(name), journalSuffix), 10, 48)
	if err != nil || number < 0 || journalFile(number) != name {
		return 0
	}
	return number
}

// ReadHead fails with fs.ErrNotExist if there is none.
func ReadHead(ctx context.Context, store Store) (Head, error) {
	head, matches, err := readDocument[Head](ctx, store, HeadName)
	if err != nil {
		return head, err
	} else if head.Version != headVersion {
		return head, fmt.Errorf("%s has version %d, and this program reads version %d", store.Path(HeadName), head.Version, headVersion)
	}
	for _, base := range head.Bases {
		if !fs.ValidPath(base.Name) || strings.Contains(base.Name, "/") {
			return head, fmt.Errorf("%s names the base %.100q, which is outside its folder", store.Path(HeadName), base.Name)
		}
	}
	return head, matches(head.Checksum)
}

// Write replaces the store's head.
func (h Head) Write(ctx context.Context, store Store) error {
	h.Version, h.Checksum = headVersion, blankChecksum
	return writeDocument(ctx, store, HeadName, h)
}

// HasArchiveFiles reports whether a store has files that only a continuous backup makes.
func HasArchiveFiles(ctx context.Context, store Store) (bool, error) {
	for _, folder := range []string{basesFolder, journalFolder} {
		if names, err := store.List(ctx, folder); err != nil || len(names) > 0 {
			return len(names) > 0, err
		}
	}
	return false, nil
}

// NewestFile returns the name of the last journal file, or "" if there is none.
func NewestFile(ctx context.Context, store Store) (string, error) {
	names, err := store.List(ctx, journalFolder)
	if names = slices.DeleteFunc(names, func(name string) bool { return journalNumber(name) == 0 }); len(names) == 0 {
		return "", err
	}
	return names[len(names)-1], err
}

// RemoveUnlisted removes the bases that the head does not list, and the journal files before its first.
// It leaves alone what a backup does not make. No base may be under way.
func (h Head) RemoveUnlisted(ctx context.Context, store Store) error {
	for _, folder := range []string{basesFolder, journalFolder} {
		names, err := store.List(ctx, folder)
		if err != nil {
			return err
		}
		for _, name := range names {
			if h.disowns(strings.TrimSuffix(name, partialSuffix)) {
				if err := store.Remove(ctx, name); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (h Head) disowns(name string) bool {
	if number := journalNumber(name); number != 0 {
		return number < h.FirstFile
	}
	isShard, _ := path.Match(basesFolder+"/*Z/shard-*.rdb", name)
	isManifest, _ := path.Match(basesFolder+"/*Z/"+ManifestName, name)
	return (isShard || isManifest) && !slices.ContainsFunc(h.Bases, func(b ListedBase) bool { return BaseFolder(b.Name) == path.Dir(name) })
}
