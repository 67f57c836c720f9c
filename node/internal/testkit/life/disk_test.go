package life

import (
	"bytes"
	"context"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/host"
	"github.com/slotd/slotd/internal/host/memnet"
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/instance"
)

const maxSlowness = 2 * time.Second

// disk is a process's file system. Any change to it can be the process's last.
// Only snapshots take time, since a node holds a mutex across its other calls,
// and virtual time stands still while a goroutine waits for one.
type disk struct {
	*memfs.FS
	process *process
	seed    uint64
	loading sync.Once
	delays  atomic.Uint64
}

// A trap ends processes just before a change to a disk.
type trap struct {
	skip      atomic.Int32 // changes to let pass
	snapshots bool         // count only those to a snapshot
	victims   []*process
	how       ending
}

func newDisk(p *process, files *memfs.FS, seed uint64) *disk {
	d := &disk{FS: files, process: p, seed: seed}
	files.SetHook(d.beforeChange)
	return d
}

func isSnapshot(path string) bool {
	name := filepath.Base(path)
	return strings.HasSuffix(name, ".rdb") || strings.HasSuffix(name, ".base.aof")
}

func (d *disk) beforeChange(op memfs.Op, path string) error {
	p := d.process
	if op == memfs.Sync && isSnapshot(path) && isClosed(p.returned) {
		d.dawdle()
	}
	if t := p.trap.Load(); t != nil && !p.isHalted() && (!t.snapshots || isSnapshot(path)) && t.skip.Add(-1) == -1 {
		p.world.log.add(p.name + " is struck before " + string(op) + " " + filepath.Base(path) + "\n")
		for _, victim := range t.victims {
			victim.halt(t.how)
		}
	}
	return nil
}

// Open makes the node spend a while loading.
func (d *disk) Open(path string) (vfs.File, error) {
	if isSnapshot(path) {
		d.loading.Do(d.dawdle)
	}
	return d.FS.Open(path)
}

func (d *disk) dawdle() {
	rng := rand.New(rand.NewPCG(d.seed, d.delays.Add(1)))
	time.Sleep(time.Duration(rng.Int64N(int64(d.process.world.slowness))))
}

// An image is a disk at one instant.
type image struct {
	files   *memfs.FS
	keeping keeping
	held    holding // nil until it is needed
}

// durable returns what a power cut would be sure to leave of a process's files.
func (p *process) durable() *image { return &image{files: p.disk.Crash(nil), keeping: p.keeping} }

// load returns what a node outside any cluster finds in an image.
func (w *world) load(i *image) holding {
	if i.held != nil || i.keeping == nothing {
		return i.held
	}
	settings := []string{"--save", ""}
	if i.keeping.isAOF() {
		settings = append(settings, "--appendonly", "yes")
	}
	addr := netip.AddrFrom4([4]byte{127, 0, 3, 1})
	node, err := instance.StartHosted(context.Background(), w.configure(addr, settings), slog.New(slog.DiscardHandler),
		i.files.Kill(), host.Host{Network: memnet.New(0, memnet.Weather{}).Attach(addr)})
	if err != nil {
		w.failf("a node's files do not load: %v", err)
	}
	defer node.Abort()
	i.held = holdingOf(node)
	return i.held
}

// holding is the numbers of the keys in a copy. It is never changed.
type holding map[int]bool

// garbled stands in a holding for a key or value that no client has written.
const garbled = -1

func holdingOf(node *instance.Instance) holding {
	held := holding{}
	node.Engine.Inspect(func() {
		db := node.Engine.Store.UsedDB(0)
		if db == nil {
			return
		}
		var entries []store.Entry
		for cursor := db.Seek(0); cursor < store.End; cursor = db.Seek(cursor) {
			entries, cursor = db.Scan(entries[:0], cursor, 64)
			for _, e := range entries {
				_, digits, _ := bytes.Cut(e.Name(), []byte("}"))
				number, err := strconv.Atoi(string(digits))
				if err != nil || !bytes.Equal(e.Bytes(), e.Name()) {
					number = garbled
				}
				held[number] = true
			}
		}
	})
	return held
}

// version changes whenever a node's keys do.
type version struct {
	db      *store.DB
	keys    int
	changes int64
}

func versionOf(node *instance.Instance) version {
	v := version{db: node.Engine.Store.UsedDB(0), changes: node.Engine.Changes()}
	if v.db != nil {
		v.keys, _ = v.db.Len()
	}
	return v
}
