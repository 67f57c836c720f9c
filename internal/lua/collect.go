package lua

import (
	"slices"
	"strings"
)

const maxCensusDepth = 16

// census is one walk over all that a program can reach.
type census struct {
	state *State
	seen  addressSet
	// An object is visited at once, up to some depth. Deeper ones wait in pending.
	depth   int
	pending []Value
	// toSweep are the tables that are weak, or have the keys of removed fields.
	toSweep []*Table
	bytes   int
}

// collect measures the program's memory, and removes from its weak tables what nothing else reaches.
func (s *State) collect() (bytes int) {
	c := census{state: s, bytes: s.held + cap(s.buffer)}
	c.seen.pages = map[uintptr]*addressPage{}
	c.reach(s.main.Value())
	for t := s.running; t != nil; t = t.resumer {
		c.reach(t.Value())
	}
	for _, root := range s.Roots {
		c.reach(root)
	}
	c.drain()
	s.proxies = slices.DeleteFunc(s.proxies, func(u *Userdata) bool {
		dead := c.isDead(u.Value())
		if dead && !u.meta.Get(eventGC).IsNil() {
			s.doomed = append(s.doomed, u)
		}
		return dead
	})
	for _, u := range s.doomed {
		c.reach(u.Value())
	}
	c.drain()
	for _, t := range c.toSweep {
		c.sweep(t)
	}
	s.allocated, s.measured = c.bytes, c.bytes
	return c.bytes
}

func (c *census) reach(v Value) {
	switch kind := v.Kind(); {
	case kind < KindString || !c.seen.add(v.address()):
	case kind == KindString:
		c.bytes += stringBytes + len(v.text())
	case c.depth < maxCensusDepth:
		c.visit(v)
	default:
		c.pending = append(c.pending, v)
	}
}

func (c *census) reachTable(t *Table) {
	if t != nil {
		c.reach(t.Value())
	}
}

func (c *census) drain() {
	for len(c.pending) > 0 {
		v := c.pending[len(c.pending)-1]
		c.pending = c.pending[:len(c.pending)-1]
		c.visit(v)
	}
}

func (c *census) visit(v Value) {
	c.depth++
	switch c.state.Step(8); v.Kind() {
	case KindTable:
		c.table(v.table())
	case KindFunction:
		c.function(v.function())
	case KindThread:
		c.thread(v.Thread())
	default:
		c.bytes += userdataBytes
		c.reachTable(v.Userdata().meta)
	}
	c.depth--
}

func (c *census) table(t *Table) {
	c.bytes += tableBytes + cap(t.array)*valueBytes + len(t.nodes)*nodeBytes
	c.state.Step(len(t.array) + int(t.used))
	var weakKeys, weakValues bool
	if t.meta != nil {
		c.reachTable(t.meta)
		mode := t.meta.Get(eventMode).Text()
		weakKeys, weakValues = strings.Contains(mode, "k"), strings.Contains(mode, "v")
	}
	sweep := weakKeys || weakValues
	for _, v := range t.array {
		if !v.IsNumber() && (!weakValues || v.IsString()) {
			c.reach(v)
		}
	}
	for i := range t.nodes[:t.used] {
		n := &t.nodes[i]
		if n.value.IsNil() { // its key is garbage, unless a traversal stands there
			sweep = true
			continue
		}
		if !weakKeys || n.key.IsString() {
			c.reach(n.key)
		}
		if !weakValues || n.value.IsString() {
			c.reach(n.value)
		}
	}
	if sweep {
		c.toSweep = append(c.toSweep, t)
	}
}

func (c *census) function(f *Function) {
	if c.bytes += functionBytes + 8*len(f.upvalues); f.IsNative() {
		c.bytes += nativeBytes - functionBytes
	} else if c.seen.add(addressOf(f.proto.chunk)) {
		c.bytes += f.proto.chunk.Bytes
	}
	c.reachTable(f.Env)
	for _, u := range f.upvalues {
		if c.seen.add(addressOf(u)) {
			c.bytes += upvalueBytes - 8
			if c.reach(*u.value); u.thread != nil {
				c.reach(u.thread.Value())
			}
		}
	}
}

func (c *census) thread(t *Thread) {
	c.bytes += threadBytes + len(t.stack)*valueBytes + cap(t.frames)*frameBytes
	c.reachTable(t.Globals)
	inUse := t.inUse()
	c.state.Step(t.reach)
	for _, v := range t.stack[:inUse] {
		c.reach(v)
	}
	// What is left over from calls that have ended must not keep Go from freeing anything.
	clear(t.stack[inUse:max(inUse, t.reach)])
	clear(t.frames[len(t.frames):cap(t.frames)])
}

func (c *census) isDead(v Value) bool { return v.Kind() >= KindTable && !c.seen.has(v.address()) }

func (c *census) sweep(t *Table) {
	const shortKeyBytes = 32 // such a key may be back at another address, and holds little
	for i, v := range t.array {
		if c.isDead(v) {
			t.array[i] = Value{}
		}
	}
	for i := range t.nodes[:t.used] {
		n := &t.nodes[i]
		if c.isDead(n.key) || len(n.key.Text()) > shortKeyBytes && !c.seen.has(n.key.address()) {
			n.forget()
		} else if c.isDead(n.value) {
			n.value = Value{}
		}
	}
}
