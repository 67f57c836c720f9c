package engine

import (
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/hash"
	"github.com/slotd/slotd/node/internal/data/types/list"
	"github.com/slotd/slotd/node/internal/data/types/set"
	"github.com/slotd/slotd/node/internal/data/types/zset"
)

// handles are a worker's reusable collections, lent to one command at a time.
type handles struct {
	lent       bool
	codecs     *types.Codecs // nil until first used
	codecsLent bool
	inspecting bool
	lists      pool[list.List, *list.List]
	hashes     pool[hash.Hash, *hash.Hash]
	sets       pool[set.Set, *set.Set]
	sortedSets pool[zset.Set, *zset.Set]
	inspected  hash.Hash // see inspectHash
}

func (h *handles) reclaim() {
	h.lent = false
	if h.inspecting {
		h.inspecting = false
		h.inspected.Load(types.Value{}, nil)
	}
	if h.codecsLent {
		h.codecsLent = false
		h.codecs.Release()
	}
	h.lists.reclaim()
	h.hashes.reclaim()
	h.sets.reclaim()
	h.sortedSets.reclaim()
}

type collectionPointer[T any] interface {
	*T
	types.Collection
}

type pool[T any, P collectionPointer[T]] struct {
	all  []P
	lent int
}

func (p *pool[T, P]) next(c *Call) P {
	if p.lent == len(p.all) {
		p.all = append(p.all, new(T))
	}
	p.lent++
	c.worker.handles.lent = true
	return p.all[p.lent-1]
}

func (p *pool[T, P]) lend(c *Call, v types.Value) P {
	handle := p.next(c)
	handle.Load(v, &c.Config.Limits)
	return handle
}

func (p *pool[T, P]) load(c *Call, e store.Entry, kind types.Kind) (P, error) {
	switch {
	case !e.Exists():
		return p.lend(c, types.Value{}), nil
	case e.Kind() != kind:
		return nil, ErrWrongType
	}
	// A Value is too large for registers, and copying one that has just been made stalls the processor.
	v, handle := types.Value{Kind: kind}, p.next(c)
	if v.Object = e.Object(); v.Object == nil {
		v.Bytes = e.Bytes()
	}
	handle.Load(v, &c.Config.Limits)
	return handle, nil
}

func (p *pool[T, P]) open(c *Call, name []byte, kind types.Kind) (P, error) {
	if o := c.findOpened(name); o != nil {
		if handle, ok := o.handle.(P); ok {
			return handle, nil
		}
	}
	e := c.Write(name)
	if e.Exists() && e.Kind() != kind {
		return nil, ErrWrongType
	}
	handle := p.next(c)
	if e.Exists() {
		c.DB().Preserve(e)
		c.loadForWriting(handle, e)
	} else {
		handle.Load(types.Value{}, &c.Config.Limits)
	}
	c.noteOpened(name, e, handle)
	return handle, nil
}

// loadForWriting lets a handle change a packed collection where it lies, unless that is a
// long value, which a snapshot may be reading.
func (c *Call) loadForWriting(handle types.Collection, e store.Entry) {
	if bytes := c.worker.store.Editable(e); bytes != nil {
		handle.Load(types.Value{Bytes: bytes}, &c.Config.Limits)
		handle.EditInPlace()
	} else if object := e.Object(); object != nil {
		handle.Load(types.Value{Object: object}, &c.Config.Limits)
	} else {
		handle.Load(types.Value{Bytes: e.Bytes()}, &c.Config.Limits)
	}
}

// reclaim lets go of the objects that the handles were showing.
func (p *pool[T, P]) reclaim() {
	const maxKept = 8
	if p.lent > maxKept {
		p.all, p.lent = append([]P(nil), p.all[:maxKept]...), maxKept
	}
	for ; p.lent > 0; p.lent-- {
		p.all[p.lent-1].Load(types.Value{}, nil)
	}
}
