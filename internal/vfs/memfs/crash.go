package memfs

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
)

// Crash returns one of the file systems that a power cut could leave now. Each
// unsynced change of names is kept or not, regardless of the others. A file
// keeps some of the front of its unsynced data, perhaps followed by zeros, as
// when its size reached the disk first. A nil rng keeps nothing unsynced.
func (m *FS) Crash(rng *rand.Rand) *FS {
	m.mu.Lock()
	defer m.mu.Unlock()
	names := maps.Clone(m.durable)
	for _, c := range m.pending {
		if rng != nil && rng.IntN(2) == 0 {
			c.applyTo(names)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(names)) {
		dir := filepath.Dir(path)
		if names[dir] == nil && m.names[dir] != nil {
			delete(names, path)
			continue
		}
		data := slices.Clip(names[path].survivingData(rng))
		names[path] = &inode{isDir: names[path].isDir, data: data, synced: data}
	}
	next := withNames(names)
	next.crashes = m.crashes + 1
	return next
}

func (n *inode) survivingData(rng *rand.Rand) []byte {
	if rng == nil || rng.IntN(4) == 0 {
		return n.synced
	}
	safe := 0
	if bytes.HasPrefix(n.data, n.synced) {
		safe = len(n.synced)
	} else if bytes.HasPrefix(n.synced, n.data) {
		safe = len(n.data)
	}
	kept := slices.Clip(n.data[:safe+rng.IntN(len(n.data)-safe+1)])
	if rng.IntN(4) == 0 {
		kept = append(kept, make([]byte, len(n.data)-len(kept))...)
	}
	return kept
}

// Kill returns the file system as the next process would find it if this one
// were killed now: nothing is lost, and nothing more is synced.
func (m *FS) Kill() *FS {
	m.mu.Lock()
	defer m.mu.Unlock()
	copies := map[*inode]*inode{nil: nil}
	copyNames := func(names map[string]*inode) map[string]*inode {
		names = maps.Clone(names)
		for path, node := range names {
			if _, done := copies[node]; !done {
				clone := *node
				clone.data = slices.Clip(clone.data)
				copies[node] = &clone
			}
			names[path] = copies[node]
		}
		return names
	}
	next := withNames(copyNames(m.names))
	next.crashes = m.crashes
	next.durable = copyNames(m.durable)
	for _, c := range m.pending {
		next.pending = append(next.pending, copyNames(c))
	}
	return next
}
