package archive

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/following"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/slots"
)

const (
	// ManifestName is the file that makes a folder a base.
	ManifestName = "manifest.json"
	// The first release reads plainVersion, and would overlook the keys of importing slots.
	plainVersion, importingVersion = 1, 2
)

// Manifest lists the files of a base. Those of the first release have only Version, Created and Shards.
type Manifest struct {
	Version  int    `json:"version"`
	Checksum string `json:"checksum,omitempty"`
	// Created is the time that the base shows.
	Created time.Time   `json:"created"`
	Shards  []ShardFile `json:"shards"`
	// Cut names the instant that all the files show. Without one, each has its own.
	Cut string `json:"cut,omitempty"`
	// Archive is the ID of the continuous backup that the base is part of, if any.
	Archive  string   `json:"archive,omitempty"`
	Setup    Setup    `json:"setup,omitzero"`
	Commands Commands `json:"commands,omitempty"`
}

// ShardFile describes the snapshot of one shard, which may hold keys of other slots too.
type ShardFile struct {
	File  string   `json:"file"`
	Slots []string `json:"slots"`
	// Importing slots were moving to the shard key by key.
	Importing []string `json:"importing,omitempty"`
	Shard     string   `json:"shard,omitempty"`
	Keys      int64    `json:"keys"`
	Bytes     int64    `json:"bytes"`
	SHA256    string   `json:"sha256"`

	// Claim is Slots and Importing, once the manifest has been read.
	Claim following.Claim `json:"-"`
}

// Setup is what a cluster has besides its data.
type Setup struct {
	// Users has the words of each line of ACL LIST, from the name on.
	Users    [][]string        `json:"users,omitempty"`
	Settings map[string]string `json:"settings,omitempty"`
}

// ShardFileName returns the name of a base's i-th file.
func ShardFileName(i int) string { return fmt.Sprintf("shard-%d.rdb", i+1) }

// Write completes the base in a folder of the store.
func (m Manifest) Write(ctx context.Context, store Store, folder string) error {
	m.Version, m.Checksum = plainVersion, blankChecksum
	if slices.ContainsFunc(m.Shards, func(f ShardFile) bool { return len(f.Importing) > 0 }) {
		m.Version = importingVersion
	}
	return writeDocument(ctx, store, path.Join(folder, ManifestName), m)
}

// Keys returns the number of keys in the base.
func (m *Manifest) Keys() (keys int64) {
	for _, shard := range m.Shards {
		keys += shard.Keys
	}
	return keys
}

// Base is a manifest that has been read, and whose files together hold every slot once.
type Base struct {
	Manifest
	// Name is empty for a plain backup.
	Name   string
	store  Store
	folder string
}

// ReadBase reads the manifest of a continuous backup's base or, if name is empty, of a plain backup.
func ReadBase(ctx context.Context, store Store, name string) (*Base, error) {
	b := &Base{Name: name, store: store}
	if name != "" {
		b.folder = BaseFolder(name)
	}
	var matches func(string) error
	var err error
	if b.Manifest, matches, err = readDocument[Manifest](ctx, store, path.Join(b.folder, ManifestName)); err != nil {
		return nil, err
	}
	if err := b.readClaims(); err != nil {
		return nil, fmt.Errorf("%s %w", b.Path(ManifestName), err)
	}
	if b.Checksum != "" || b.Cut != "" {
		err = matches(b.Checksum)
	}
	return b, err
}

func (b *Base) readClaims() (err error) {
	if b.Version != plainVersion && b.Version != importingVersion {
		return fmt.Errorf("has version %d, and this program reads versions %d and %d", b.Version, plainVersion, importingVersion)
	}
	missing := slots.SetOf(slots.Range{Last: slots.Count - 1})
	for i := range b.Shards {
		shard := &b.Shards[i]
		if !filepath.IsLocal(shard.File) {
			return fmt.Errorf("names the file %q, which is outside its folder", shard.File)
		}
		if shard.Claim.Owned, err = following.ParseSlots(shard.Slots); err == nil {
			shard.Claim.Importing, err = following.ParseSlots(shard.Importing)
		}
		if err != nil {
			return fmt.Errorf("is damaged: %w", err)
		}
		before := missing.Len()
		if missing.RemoveAll(&shard.Claim.Owned); before-missing.Len() != shard.Claim.Owned.Len() {
			return fmt.Errorf("gives slots of %q to another file too", shard.File)
		}
	}
	if !missing.IsEmpty() {
		return fmt.Errorf("has no file for slots %.200s", missing.String())
	}
	return nil
}

// UnixMs returns the time that the base shows.
func (b *Base) UnixMs() int64 { return b.Created.UnixMilli() }

// Path returns what to call one of the base's files in a message.
func (b *Base) Path(file string) string { return b.store.Path(path.Join(b.folder, file)) }

// Read has visit read one of the base's files. With verify it then checks all
// of the file against the manifest, and reports damage in place of visit's error.
func (b *Base) Read(ctx context.Context, shard *ShardFile, verify bool, visit func(*rdb.Reader) error) error {
	file, err := b.store.Open(ctx, path.Join(b.folder, shard.File))
	if err != nil {
		return nameFailure(b.Path(shard.File), err)
	}
	defer file.Close()
	hash, content := sha256.New(), io.Reader(contextReader{ctx, file})
	if verify {
		content = io.TeeReader(content, hash)
	}
	r, err := rdb.NewReader(content)
	if err == nil {
		err = visit(r)
	}
	if verify {
		if _, err := io.Copy(io.Discard, content); err != nil {
			return nameFailure(b.Path(shard.File), err)
		} else if !strings.EqualFold(hex.EncodeToString(hash.Sum(nil)), shard.SHA256) {
			return fmt.Errorf("%s is damaged or from another backup: its SHA-256 is not the manifest's", b.Path(shard.File))
		}
	}
	if errors.As(err, new(*rdb.Error)) {
		err = fmt.Errorf("%s: %w", b.Path(shard.File), err)
	}
	return err
}

// VisitKeys calls visit for each key of the base, with the reader at its value. A key
// that was being moved may come twice.
func (b *Base) VisitKeys(ctx context.Context, visit func(*rdb.Reader, *rdb.Record) error) error {
	for i := range b.Shards {
		claim := &b.Shards[i].Claim
		err := b.Read(ctx, &b.Shards[i], true, func(r *rdb.Reader) error {
			return EachRecord(r, func(record *rdb.Record) error {
				if slot := slots.ForKey(record.Key); record.Kind == rdb.KeyRecord && (claim.Owned.Has(slot) || claim.Importing.Has(slot)) {
					return visit(r, record)
				}
				return nil
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// EachRecord reads a snapshot to its end.
func EachRecord(r *rdb.Reader, visit func(*rdb.Record) error) error {
	for {
		record, err := r.Next()
		if err == io.EOF { //nolint:errorlint // a source that ends too early gives an error that wraps it
			return nil
		}
		if err == nil {
			err = visit(record)
		}
		if err != nil {
			return err
		}
	}
}

type contextReader struct {
	ctx    context.Context
	source io.Reader
}

func (r contextReader) Read(p []byte) (int, error) {
	if r.ctx.Err() != nil {
		return 0, context.Cause(r.ctx)
	}
	return r.source.Read(p)
}
