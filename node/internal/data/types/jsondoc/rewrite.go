package jsondoc

import "slices"

// Each method here that returns a Value gives a result as settle takes it. The edits
// are sorted, and their ways agree in the first depth places, which lead to the value.

// strainedBytes is the length from which a chunk counts as far too long.
const strainedBytes = 8 * chunkBytes

// rewrite returns what a value becomes.
func (e *Editor) rewrite(v Value, edits []edit, depth int) Value {
	start, own := len(e.out), 0
	for own < len(edits) && len(edits[own].at) == depth {
		own++
	}
	if own > 0 && edits[own-1].op == opReplace {
		e.count++
		e.out = append(e.out, edits[own-1].value.packed...)
		return e.packedFrom(start)
	}
	if own < len(edits) {
		v = e.rewriteInside(v, edits[own:], depth)
	}
	for i := range own {
		if len(v.packed) > maxPackedBytes { // it has just grown, and each further edit would copy it
			v = e.settle(start, v)
		}
		mark := len(e.out)
		if v = e.change(v, &edits[i]); mark > start {
			if e.out = append(e.out[:start], e.out[mark:]...); v.node == nil {
				v = e.packedFrom(start)
			}
		}
	}
	return v
}

// rewriteInside makes the edits that lie below a container.
func (e *Editor) rewriteInside(v Value, edits []edit, depth int) Value {
	start, object := len(e.out), v.Type() == Object
	if v.node == nil {
		e.out = begin(e.out, v.packed[0])
		e.rewriteItems(nil, &chunk{items: body(v.packed)}, object, edits, depth)
		e.out = seal(e.out, start)
		return e.packedFrom(start)
	}
	n, first := v.node.ownedBy(e.owner), edits[0].at[depth].chunk()
	before := n.count
	for len(edits) > 0 {
		number, inChunk := edits[0].at[depth].chunk(), 1
		for inChunk < len(edits) && edits[inChunk].at[depth].chunk() == number {
			inChunk++
		}
		c := &n.chunks[number]
		c.open()
		e.rewriteItems(n, c, object, edits[:inChunk], depth)
		if n.setItems(c, e.out[start:]); len(c.items) > strainedBytes && c.count > 1 {
			n.strain += len(c.items)
		}
		e.out, edits = e.out[:start], edits[inChunk:]
	}
	if !object && n.count < before {
		n.renumber(first)
	}
	return Value{node: e.tidy(n)}
}

// rewriteItems appends what the items of a chunk become. If n is nil, they are those of a packed container.
func (e *Editor) rewriteItems(n *node, c *chunk, object bool, edits []edit, depth int) {
	items, copied := c.items, 0
	for len(edits) > 0 {
		at, inItem := edits[0].at[depth], 1
		for inItem < len(edits) && edits[inItem].at[depth] == at {
			inItem++
		}
		valueAt := at.offset()
		if object {
			valueAt = skip(items, valueAt)
		}
		end := skip(items, valueAt)
		v := Value{packed: items[valueAt:end]}
		if items[valueAt] == tagNode {
			v = Value{node: n.release(c, items[valueAt+1])}
		}
		if edits[0].op == opRemove && len(edits[0].at) == depth+1 {
			e.out = append(e.out, items[copied:at.offset()]...)
			e.removed(n, at, items[at.offset():valueAt])
		} else {
			e.out = append(e.out, items[copied:valueAt]...)
			start := len(e.out)
			e.putBack(n, c, start, e.rewrite(v, edits[:inItem], depth+1))
		}
		copied, edits = end, edits[inItem:]
	}
	e.out = append(e.out, items[copied:]...)
}

func (e *Editor) removed(n *node, at place, name []byte) {
	if e.count++; n == nil {
		return
	}
	n.count--
	if n.chunks[at.chunk()].count--; n.index != nil {
		n.index.remove(body(name), at.chunk())
	}
}

// putBack leaves a result in out as an item's value.
func (e *Editor) putBack(n *node, c *chunk, start int, v Value) {
	if n == nil {
		if v.node != nil {
			e.out = pack(e.out, v)
		}
	} else if v = e.settle(start, v); v.node != nil {
		e.out = n.adopt(e.out, c, v.node)
	}
}

// change makes an edit to the value itself.
func (e *Editor) change(v Value, ed *edit) Value {
	switch ed.op {
	case opMerge:
		return e.merge(v, ed.value)
	case opPop:
		c := v.cursor()
		c.seek(ed.from)
		c.next()
		e.popped[ed.match] = Value{slices.Clone(c.value.packed), c.value.node}
	default:
	}
	if v.node != nil {
		return Value{node: e.changeNode(v.node.ownedBy(e.owner), ed)}
	}
	start, items := len(e.out), body(v.packed)
	if ed.op == opAppendText {
		e.out = sealString(append(append(begin(e.out, tagPlain), items...), ed.value.Bytes()...), start)
		return e.packedFrom(start)
	}
	head := len(items)
	if ed.op != opExtend {
		head = skipValues(items, 0, ed.from)
	}
	if e.out = append(begin(e.out, v.packed[0]), items[:head]...); ed.value.packed != nil {
		e.out = append(e.out, body(ed.value.packed)...)
	}
	e.out = seal(append(e.out, items[skipValues(items, head, ed.to-ed.from):]...), start)
	return e.packedFrom(start)
}

func (e *Editor) changeNode(n *node, ed *edit) *node {
	switch {
	case ed.op == opAppendText:
		n.text = append(n.text, ed.value.Bytes()...)
	case ed.op == opExtend, ed.op == opInsert && ed.from == n.count:
		e.extend(n, ed.value)
	case ed.op == opInsert:
		e.insert(n, ed.from, ed.value)
	case ed.from < ed.to:
		e.remove(n, ed.from, ed.to)
	}
	return e.tidy(n)
}

// merge turns one level of a patch into edits.
func (e *Editor) merge(v, patch Value) Value {
	if start := len(e.out); v.Type() != Object || patch.Type() != Object {
		e.out = packWithoutNulls(e.out, patch)
		return e.packedFrom(start)
	}
	var edits []edit
	added := begin(nil, tagObject)
	for c := patch.cursor(); c.next(); {
		old, at := v.member(body(c.name))
		switch exists, removes := old.Type() != Missing, c.value.Type() == Null; {
		case exists && removes:
			edits = append(edits, edit{at: []place{at}, op: opRemove})
		case exists:
			edits = append(edits, edit{at: []place{at}, op: opMerge, value: c.value})
		case !removes:
			added = packWithoutNulls(append(added, c.name...), c.value)
		}
	}
	if len(added) > headerBytes || len(edits) == 0 {
		edits = append(edits, edit{op: opExtend, value: Value{packed: seal(added, 0)}})
	}
	slices.SortFunc(edits, compareEdits)
	return e.rewrite(v, edits, 0)
}

// packWithoutNulls appends what a patch makes of nothing.
func packWithoutNulls(dst []byte, patch Value) []byte {
	if patch.Type() != Object {
		return append(dst, patch.packed...)
	}
	start := len(dst)
	dst = begin(dst, tagObject)
	for c := patch.cursor(); c.next(); {
		if c.value.Type() != Null {
			dst = packWithoutNulls(append(dst, c.name...), c.value)
		}
	}
	return seal(dst, start)
}
