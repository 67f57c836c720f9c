package memfs

import (
	"bytes"
	"io/fs"
	"slices"
)

type inode struct {
	isDir  bool
	data   []byte // only appended to, so others may share its front
	synced []byte
	// lostFrom is where a failed sync began, if lost. Like Linux, the file then
	// forgets that those bytes are dirty, and no later sync saves them.
	lost     bool
	lostFrom int
}

func (n *inode) truncate(size int) {
	n.data = slices.Clip(n.data[:size])
	n.lost = n.lost && n.lostFrom < size
}

type file struct {
	fs     *FS
	path   string
	node   *inode
	closed bool
}

func (f *file) do(op Op, call func(injected error)) error {
	return f.fs.do(op, f.path, func(injected error) error {
		if f.closed {
			return fs.ErrClosed
		}
		call(injected)
		return injected
	})
}

// Write gets half way when it fails, as on a disk that fills up.
func (f *file) Write(p []byte) (n int, err error) {
	err = f.do(Write, func(injected error) {
		if n = len(p); injected != nil {
			n /= 2
		}
		f.node.data = append(f.node.data, p[:n]...)
	})
	return n, err
}

func (f *file) Sync() error {
	return f.do(Sync, func(injected error) {
		switch node := f.node; {
		case node.lost:
		case injected != nil:
			node.lost, node.lostFrom = true, len(node.synced)
		default:
			node.synced = node.data
		}
	})
}

func (f *file) Truncate(size int64) error {
	return f.do(Truncate, func(injected error) {
		if injected == nil {
			f.node.truncate(int(size))
		}
	})
}

func (f *file) ReadAt(p []byte, offset int64) (int, error) {
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	return bytes.NewReader(f.node.data).ReadAt(p, offset)
}

func (f *file) Close() error {
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	f.closed = true
	return nil
}
