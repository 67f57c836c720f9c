package jsondoc

import (
	"cmp"
	"slices"

	"github.com/slotd/slotd/node/internal/data/types"
)

// Editor changes a document in two phases. First its caller locates a path's matches, and
// plans edits for them by their numbers, which changes nothing. Once Check has passed, Apply
// makes all the edits in one pass, and cannot fail.
//
// Inner values are edited before those that hold them. A value that is matched
// twice is edited twice, in the order of the plan.
type Editor struct {
	Selector
	builder

	document *Document // nil if it is packed
	edits    []edit
	growth   int
	tooDeep  bool
	data     []byte // values that the edits hold
	earlier  []int
	popped   []Value
	count    int
}

type operation uint8

const (
	opReplace operation = iota
	opRemove
	opMerge
	opAppendText
	opExtend // appends the items of value
	opInsert // inserts them before from
	opCut    // removes the elements between from and to
	opPop    // is opCut for one element, which it keeps
)

type edit struct {
	at       []place // the way from the root
	op       operation
	value    Value
	from, to int
	match    int
	order    int
}

func compareEdits(a, b edit) int {
	return cmp.Or(slices.Compare(a.at, b.at), cmp.Compare(a.order, b.order))
}

// Open starts on a key's value, and forgets any plan.
func (e *Editor) Open(v types.Value) {
	e.document, _ = v.Object.(*Document)
	e.Selector.Open(Root(v))
	clear(e.edits)
	e.edits, e.growth, e.tooDeep = e.edits[:0], 0, false
}

// Reset lets go of the document and of large buffers.
func (e *Editor) Reset() {
	e.Selector.Reset()
	e.document, e.owner = nil, nil
	e.out, e.data = emptied(e.out, maxKeptBytes), emptied(e.data, maxKeptBytes)
	if len(e.edits)+len(e.earlier)+len(e.popped) > 0 {
		clear(e.edits)
		e.edits, e.earlier, e.popped = emptied(e.edits, maxKeptValues), emptied(e.earlier, maxKeptValues), nil
	}
}

// Locate is Select for the values that are to be edited. The path must not be a projection.
func (e *Editor) Locate(p *Path) ([]Value, error) { return e.locate(p.segments) }

// LocateParent is Locate for all of a static path but its last step.
func (e *Editor) LocateParent(p *Path) ([]Value, error) {
	return e.locate(p.segments[:len(p.segments)-1])
}

func (e *Editor) locate(segments []segment) ([]Value, error) {
	e.begin()
	e.tracking, e.earlier = true, e.earlier[:0]
	e.walk(e.root, segments)
	e.tracking = false
	return e.end(e.stack)
}

// Earlier returns the last match before this one that is the same value of the document, or -1.
func (e *Editor) Earlier(match int) int {
	if match == 0 {
		return -1
	}
	if len(e.earlier) == 0 {
		order := make([]int, len(e.ends))
		e.earlier = slices.Grow(e.earlier, len(order))
		for i := range order {
			order[i], e.earlier = i, append(e.earlier, -1)
		}
		slices.SortFunc(order, func(a, b int) int { return cmp.Or(slices.Compare(e.wayTo(a), e.wayTo(b)), a-b) })
		for i := 1; i < len(order); i++ {
			if slices.Equal(e.wayTo(order[i-1]), e.wayTo(order[i])) {
				e.earlier[order[i]] = order[i-1]
			}
		}
	}
	return e.earlier[match]
}

func (e *Editor) plan(match int, op operation, v Parsed, growth int) *edit {
	at := e.wayTo(match)
	e.growth += max(growth, 0)
	e.tooDeep = e.tooDeep || len(at)+v.depth > MaxDepth
	if len(e.edits) == maxKeptValues { // most of the remaining matches will have one too
		e.edits = slices.Grow(e.edits, len(e.ends)-match)
	}
	e.edits = append(e.edits, edit{at: at, op: op, value: v.Value, match: match, order: len(e.edits)})
	return &e.edits[len(e.edits)-1]
}

func (e *Editor) dataFrom(start int) Parsed { return Parsed{Value: Value{packed: e.data[start:]}} }

// Replace plans to put a value in the place of a match.
func (e *Editor) Replace(match int, v Parsed) {
	e.plan(match, opReplace, v, v.Size()-e.stack[match].Size())
}

// SetNumber is Replace for a number.
func (e *Editor) SetNumber(match int, n Number) {
	start := len(e.data)
	e.data = n.pack(e.data)
	e.Replace(match, e.dataFrom(start))
}

// SetBool is Replace for a boolean.
func (e *Editor) SetBool(match int, b bool) {
	e.Replace(match, Parsed{Value: boolValue(b)})
}

// Clear plans to remove all the items of an array or an object.
func (e *Editor) Clear(match int) {
	start, tag := len(e.data), byte(tagArray)
	if e.stack[match].Type() == Object {
		tag = tagObject
	}
	e.data = begin(e.data, tag)
	e.Replace(match, e.dataFrom(start))
}

// Remove plans to remove a match, which is not the root. A plan with Remove has no other edit for that match.
func (e *Editor) Remove(match int) { e.plan(match, opRemove, Parsed{}, 0) }

// Merge plans to apply a patch of RFC 7396.
func (e *Editor) Merge(match int, patch Parsed) { e.plan(match, opMerge, patch, patch.Size()) }

// AppendString plans to append one string to another.
func (e *Editor) AppendString(match int, s Parsed) { e.plan(match, opAppendText, s, s.Size()) }

// AddMember plans to give an object a member whose name it lacks.
func (e *Editor) AddMember(match int, name []byte, v Parsed) {
	start := len(e.data)
	e.data = seal(append(packString(begin(e.data, tagObject), name), v.packed...), start)
	members := e.dataFrom(start)
	members.depth = v.depth + 1
	e.Append(match, members)
}

// Append plans to append the elements of one array to another.
func (e *Editor) Append(match int, array Parsed) { e.plan(match, opExtend, array, array.Size()) }

// Insert is Append for any index up to the array's length.
func (e *Editor) Insert(match, index int, array Parsed) {
	e.plan(match, opInsert, array, array.Size()).from = index
}

// Cut plans to remove the elements of an array from one index up to another.
func (e *Editor) Cut(match, from, to int) {
	planned := e.plan(match, opCut, Parsed{}, 0)
	planned.from, planned.to = from, to
}

// Pop plans to remove one element of an array, and to keep it for Popped.
func (e *Editor) Pop(match, index int) {
	if e.popped == nil {
		e.popped = make([]Value, len(e.ends))
	}
	planned := e.plan(match, opPop, Parsed{}, 0)
	planned.from, planned.to = index, index+1
}

// Popped returns the element that Apply has taken for Pop. It is valid until Reset.
func (e *Editor) Popped(match int) Value { return e.popped[match] }

// Planned returns the number of edits, and the most that they can add to the document's size.
func (e *Editor) Planned() (edits, growth int) { return len(e.edits), e.growth }

// Check reports whether the plan would take the document beyond a limit.
func (e *Editor) Check() error {
	switch {
	case e.tooDeep:
		return ErrTooDeep
	case e.growth > 0 && e.root.Size()+e.growth > MaxBytes && !e.Trusted:
		return ErrTooLarge
	}
	return nil
}

// Apply makes the edits, of which there must be one, and returns what the key is to hold.
// It changes a Document in place, but never packed bytes. The result's Bytes are valid
// until the next Apply or Store. count is the number of values replaced or removed,
// without those inside others.
func (e *Editor) Apply() (_ types.Value, count int) {
	if e.owner, e.count = nil, 0; e.document != nil {
		e.owner = e.document.owner
	}
	if len(e.edits) > 1 {
		slices.SortFunc(e.edits, compareEdits)
	}
	e.out = e.out[:0]
	root := e.settle(0, e.rewrite(e.root, e.edits, 0))
	switch {
	case root.node == nil:
		return types.Value{Kind: Kind, Bytes: root.packed}, e.count
	case e.document == nil:
		e.document = &Document{owner: e.owner}
	}
	e.document.root = root.node
	return types.Value{Kind: Kind, Object: e.document}, e.count
}

// Store returns a parsed value as a whole document, for a key to hold. Its Bytes are the parser's.
func (e *Editor) Store(v Parsed) types.Value {
	if len(v.packed) <= maxPackedBytes {
		return types.Value{Kind: Kind, Bytes: v.packed}
	}
	e.owner = nil
	root := e.build(v.Value)
	return types.Value{Kind: Kind, Object: &Document{root, e.owner}}
}
