package jsondoc

import (
	"slices"
	"strings"
)

// pieceBytes is about the length of the pieces in which a long text is handed on.
const pieceBytes = 64 << 10

// Layout holds the strings that spread a text out. The zero Layout minifies it.
type Layout struct {
	Indent  []byte // once for each level, at the start of a line
	Newline []byte
	Space   []byte // between a name and its value
}

// Printer writes values as JSON text.
type Printer struct {
	Layout
	// Flush, if set, borrows each piece of a long text but the last, and reports whether to go on.
	Flush func(piece []byte) bool

	text    []byte
	stopped bool
	depth   int
	empty   bool // the container that was begun last has no item yet
}

// AppendText appends a value's minified text.
func (v Value) AppendText(dst []byte) []byte {
	w := Printer{text: dst}
	w.Value(v)
	return w.text
}

// Text returns what has been written and not flushed.
func (w *Printer) Text() []byte { return w.text }

// Reset starts a new text.
func (w *Printer) Reset() { w.text, w.stopped, w.depth = emptied(w.text, maxKeptBytes), false, 0 }

// Begin starts an array or an object with its bracket.
func (w *Printer) Begin(bracket byte) {
	w.text, w.depth, w.empty = append(w.text, bracket), w.depth+1, true
}

// Element goes before each element of an array.
func (w *Printer) Element() {
	if !w.empty {
		w.text = append(w.text, ',')
	}
	w.empty = false
	w.startLine()
}

// Name goes before each value of an object.
func (w *Printer) Name(name []byte) {
	w.Element()
	w.string(name)
	w.text = append(append(w.text, ':'), w.Space...)
}

// End ends an array or an object with its bracket.
func (w *Printer) End(bracket byte) {
	if w.depth--; !w.empty {
		w.startLine()
	}
	w.text, w.empty = append(w.text, bracket), false
}

// Array writes values as an array.
func (w *Printer) Array(values []Value) {
	w.Begin('[')
	for i := 0; i < len(values) && !w.stopped; i++ {
		w.Element()
		w.Value(values[i])
	}
	w.End(']')
}

// Value writes a value.
func (w *Printer) Value(v Value) {
	switch {
	case len(w.Indent)+len(w.Newline)+len(w.Space) > 0 && v.isContainer():
		w.spreadOut(v)
		return
	case v.node != nil:
		w.node(v.node)
	default:
		w.items(v.packed, 0, len(v.packed), nil, ',')
	}
	w.text = w.text[:len(w.text)-1]
}

func (w *Printer) startLine() {
	if len(w.Newline) > 0 {
		w.text = append(w.text, w.Newline...)
	}
	for level := 0; w.flushIfFull() && len(w.Indent) > 0 && level < w.depth; level++ {
		w.text = append(w.text, w.Indent...)
	}
}

// flushIfFull reports whether to go on.
func (w *Printer) flushIfFull() bool {
	if len(w.text) >= pieceBytes && w.Flush != nil {
		w.stopped, w.text = w.stopped || !w.Flush(w.text), w.text[:0]
	}
	return !w.stopped
}

func (w *Printer) spreadOut(v Value) {
	c, brackets := v.cursor(), "[]"
	if c.object {
		brackets = "{}"
	}
	for w.Begin(brackets[0]); !w.stopped && c.next(); w.Value(c.value) {
		if c.object {
			w.Name(body(c.name))
		} else {
			w.Element()
		}
	}
	w.End(brackets[1])
}

// The minified text is written with a comma after every value, which a closing bracket overwrites.

func (w *Printer) node(n *node) {
	if n.kind == String {
		w.string(n.text)
		w.text = append(w.text, ',')
		return
	}
	opening, afterFirst := punctuation(n.kind == Object)
	w.text = append(w.text, opening)
	for i := range n.chunks {
		if c := &n.chunks[i]; c.count > 0 && w.flushIfFull() {
			w.items(c.items, 0, len(c.items), c.children, afterFirst)
		}
	}
	w.close(opening, n.count == 0 || w.stopped)
}

// punctuation returns a container's opening bracket, and what follows the first value in it.
func punctuation(object bool) (opening, afterFirst byte) {
	if object {
		return '{', ':'
	}
	return '[', ','
}

func closing(opening byte) byte { return opening + (']' - '[') }

func (w *Printer) close(opening byte, empty bool) {
	if !empty {
		w.text = w.text[:len(w.text)-1]
	}
	w.text = append(w.text, closing(opening), ',')
}

// items writes the values in p[at:end]. It copies short ones in blocks of a fixed size,
// which may reach into the rest of p, as that is quicker than a call.
func (w *Printer) items(p []byte, at, end int, children []*node, separator byte) {
	const block, roomBytes = 16, maxShortString + 4
	text, alternation := w.text, separator^','
	for ; at < end; separator ^= alternation {
		o := len(text)
		if cap(text)-o < roomBytes {
			text = slices.Grow(text, roomBytes+end-at)
		}
		room := (*[roomBytes]byte)(text[o : o+roomBytes])
		switch tag := p[at]; {
		case tag <= maxShortString:
			n := int(tag)
			if n <= 2*block && at+1+2*block <= len(p) {
				from := (*[2 * block]byte)(p[at+1:])
				*(*[block]byte)(room[1:]) = [block]byte(from[:])
				*(*[block]byte)(room[1+block:]) = [block]byte(from[block:])
			} else {
				copy(room[1:], p[at+1:at+1+n])
			}
			room[0], room[n+1], room[n+2] = '"', '"', separator
			text, at = text[:o+n+3], at+1+n
		case tag < tagNull && tag&lengthMask != 0:
			n := int(tag & lengthMask)
			if n <= block && at+1+block <= len(p) {
				*(*[block]byte)(room[:]) = [block]byte(p[at+1:])
			} else {
				copy(room[:], p[at+1:at+1+n])
			}
			room[n] = ','
			text, at = text[:o+n+1], at+1+n
		default:
			w.text = text
			at = w.other(p, at, children)
			text = w.text
			text[len(text)-1] = separator
		}
	}
	w.text = text
}

// other writes a value that is not a short string or digits, and returns where it ends.
func (w *Printer) other(p []byte, at int, children []*node) int {
	tag, end := p[at], skip(p, at)
	start := at + headerLength(tag)
	switch tag {
	case tagNull:
		w.text = append(w.text, "null,"...)
	case tagFalse:
		w.text = append(w.text, "false,"...)
	case tagTrue:
		w.text = append(w.text, "true,"...)
	case tagFloat:
		w.text = append(Value{packed: p[at:end]}.Number().AppendText(w.text), ',')
	case tagNode:
		w.node(children[p[start]])
	case tagPlain:
		w.text = append(append(append(w.text, '"'), p[start:end]...), '"', ',')
	case tagPlain | flagWide, tagEscaped, tagEscaped | flagWide:
		w.string(p[start:end])
		w.text = append(w.text, ',')
	default:
		opening, afterFirst := punctuation(tag&^flagWide == tagObject)
		w.text = append(w.text, opening)
		w.items(p, start, end, nil, afterFirst)
		w.close(opening, start == end)
	}
	return end
}

func (w *Printer) string(s []byte) {
	w.text = append(w.text, '"')
	for len(s) > 0 && w.flushIfFull() {
		piece := min(len(s), pieceBytes)
		w.text, s = appendEscaped(w.text, s[:piece]), s[piece:]
	}
	w.text = append(w.text, '"')
}

func appendQuoted(dst, s []byte) []byte { return append(appendEscaped(append(dst, '"'), s), '"') }

func appendEscaped(dst, s []byte) []byte {
	const meanings, letters, hex = "\"\\\b\f\n\r\t", `"\bfnrt`, "0123456789abcdef"
	for {
		n := plainRun(s)
		if dst = append(dst, s[:n]...); n == len(s) {
			return dst
		}
		if i := strings.IndexByte(meanings, s[n]); i >= 0 {
			dst = append(dst, '\\', letters[i])
		} else {
			dst = append(dst, '\\', 'u', '0', '0', hex[s[n]>>4], hex[s[n]&15])
		}
		s = s[n+1:]
	}
}
