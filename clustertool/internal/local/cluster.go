// Package local starts and stops a cluster on this machine. Its whole state is
// a folder with one subfolder for each node.
package local

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/gofrs/flock"

	"github.com/slotd/slotd/clustertool/internal/admin"
)

// Cluster is the local cluster whose files are in Dir.
type Cluster struct {
	Dir      string
	Admin    admin.Admin
	Progress func(step string)
}

// lock keeps another up or down out of the folder until it is closed.
func (c Cluster) lock() (*flock.Flock, error) {
	lock := flock.New(c.Dir, flock.SetFlag(os.O_RDONLY))
	switch locked, err := lock.TryLock(); {
	case err != nil:
		return nil, fmt.Errorf("cannot lock %s: %w", c.Dir, err)
	case !locked:
		return nil, fmt.Errorf("cannot lock %s, is another clustertool working there?", c.Dir)
	}
	return lock, nil
}

// nodes lists the folder's nodes by port. A missing folder has none.
func (c Cluster) nodes() ([]node, error) {
	entries, err := os.ReadDir(c.Dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var nodes []node
	for _, entry := range entries {
		if port, err := strconv.Atoi(entry.Name()); err == nil && isFile(c.node(port).path(configName)) {
			nodes = append(nodes, c.node(port))
		}
	}
	slices.SortFunc(nodes, func(a, b node) int { return a.port - b.port })
	return nodes, nil
}

func (c Cluster) node(port int) node {
	return node{dir: filepath.Join(c.Dir, strconv.Itoa(port)), port: port}
}

// byState splits nodes into those with a process and those without.
func byState(nodes []node) (running, stopped []node, err error) {
	for _, n := range nodes {
		pid, err := n.pid()
		if err != nil {
			return nil, nil, err
		}
		if pid != 0 {
			running = append(running, n)
		} else {
			stopped = append(stopped, n)
		}
	}
	return running, stopped, nil
}

// FindServer returns the absolute path of the named program or, given no name,
// of the slotd that is beside this program or on PATH.
func FindServer(name string) (string, error) {
	if name == "" {
		name = "slotd"
		if self, err := os.Executable(); err == nil && isFile(filepath.Join(filepath.Dir(self), name)) {
			name = filepath.Join(filepath.Dir(self), name)
		}
	}
	path, err := exec.LookPath(name)
	if err != nil {
		return "", fmt.Errorf("cannot find the server: %w\nPut slotd beside clustertool or on PATH, or name it with --server", err)
	}
	return filepath.Abs(path)
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
