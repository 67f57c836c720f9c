// Package memfs is a file system in memory, for tests. It fails on demand, and
// shows what a power cut could leave of it at any moment.
package memfs

import (
	"io"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"sync"

	"github.com/slotd/slotd/internal/vfs"
)

// Op names a call that changes the file system.
type Op string

// The calls that a Hook sees.
const (
	Create   Op = "create"
	Write    Op = "write"
	Sync     Op = "sync"
	Truncate Op = "truncate"
	Rename   Op = "rename"
	Remove   Op = "remove"
	MakeDir  Op = "mkdir"
	SyncDir  Op = "syncdir"
)

// A Hook runs before each call that changes the file system, and fails it by
// returning an error. It may block, and may call Crash.
type Hook func(op Op, path string) error

// FS implements vfs.FS. Directories need no parents; the root always exists.
type FS struct {
	mu      sync.Mutex
	hook    Hook
	names   map[string]*inode
	durable map[string]*inode // the names that would surely survive
	pending []change          // what turns durable into names, in order
	locked  map[string]bool
	crashes int
}

// A change to names, which survives a crash whole or not at all. A nil inode
// removes its name.
type change map[string]*inode

func (c change) applyTo(names map[string]*inode) {
	for path, node := range c {
		if names[path] = node; node == nil {
			delete(names, path)
		}
	}
}

// New returns a file system that holds the given directories.
func New(dirs ...string) *FS {
	names := map[string]*inode{"/": {isDir: true}}
	for _, dir := range dirs {
		names[dir] = &inode{isDir: true}
	}
	return withNames(names)
}

func withNames(names map[string]*inode) *FS {
	return &FS{names: names, durable: maps.Clone(names), locked: map[string]bool{}}
}

// BootID implements vfs.FS.
func (m *FS) BootID() string { return "boot " + strconv.Itoa(m.crashes) }

// SetHook replaces the hook; nil removes it.
func (m *FS) SetHook(hook Hook) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.hook = hook
}

// do runs the hook and then, under the lock, call with the hook's verdict.
func (m *FS) do(op Op, path string, call func(injected error) error) (err error) {
	m.mu.Lock()
	hook := m.hook
	m.mu.Unlock()
	if hook != nil {
		err = hook(op, path)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if err = call(err); err != nil {
		return &fs.PathError{Op: string(op), Path: path, Err: err}
	}
	return nil
}

// changeNames is do for a call that has no effect when it fails, and that needs
// the name required to exist.
func (m *FS) changeNames(op Op, path, required string, plan func() change) error {
	return m.do(op, path, func(injected error) error {
		if injected != nil {
			return injected
		}
		if m.names[required] == nil {
			return fs.ErrNotExist
		}
		c := plan()
		c.applyTo(m.names)
		m.pending = append(m.pending, c)
		return nil
	})
}

func (m *FS) lookUp(path string) (*file, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.names[path] == nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
	}
	return &file{fs: m, path: path, node: m.names[path]}, nil
}

// Open implements vfs.FS.
func (m *FS) Open(path string) (vfs.File, error) { return m.OpenAppend(path) }

// OpenAppend implements vfs.FS.
func (m *FS) OpenAppend(path string) (vfs.File, error) {
	f, err := m.lookUp(path)
	if err != nil {
		return nil, err
	}
	return f, nil
}

// Create implements vfs.FS.
func (m *FS) Create(path string) (vfs.File, error) {
	err := m.changeNames(Create, path, filepath.Dir(path), func() change {
		node := m.names[path]
		if node == nil {
			node = new(inode)
		}
		node.truncate(0)
		return change{path: node}
	})
	if err != nil {
		return nil, err
	}
	return m.OpenAppend(path)
}

// Size implements vfs.FS.
func (m *FS) Size(path string) (int64, error) {
	f, err := m.lookUp(path)
	if err != nil {
		return 0, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return int64(len(f.node.data)), nil
}

// Rename implements vfs.FS.
func (m *FS) Rename(from, to string) error {
	return m.changeNames(Rename, to, from, func() change { return change{from: nil, to: m.names[from]} })
}

// Remove implements vfs.FS.
func (m *FS) Remove(path string) error {
	return m.changeNames(Remove, path, path, func() change { return change{path: nil} })
}

// MakeDir implements vfs.FS.
func (m *FS) MakeDir(path string) error {
	return m.changeNames(MakeDir, path, filepath.Dir(path), func() change { return change{path: {isDir: true}} })
}

// List implements vfs.FS.
func (m *FS) List(dir string) (names []string, err error) {
	if _, err := m.lookUp(dir); err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	for path := range m.names {
		if path != dir && filepath.Dir(path) == dir {
			names = append(names, filepath.Base(path))
		}
	}
	slices.Sort(names)
	return names, nil
}

// SyncDir implements vfs.FS.
func (m *FS) SyncDir(dir string) error {
	return m.do(SyncDir, dir, func(injected error) error {
		if injected != nil {
			return injected
		}
		m.pending = slices.DeleteFunc(m.pending, func(c change) bool {
			for path := range c {
				if filepath.Dir(path) == dir {
					c.applyTo(m.durable)
					return true
				}
			}
			return false
		})
		return nil
	})
}

// Lock implements vfs.FS.
func (m *FS) Lock(path string) (io.Closer, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.locked[path] {
		return nil, &fs.PathError{Op: "lock", Path: path, Err: vfs.ErrLocked}
	}
	m.locked[path] = true
	return heldLock{m, path}, nil
}

type heldLock struct {
	fs   *FS
	path string
}

func (l heldLock) Close() error {
	l.fs.mu.Lock()
	defer l.fs.mu.Unlock()
	delete(l.fs.locked, l.path)
	return nil
}
