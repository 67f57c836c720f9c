package jsondoc

import (
	"crypto/sha1"
	"iter"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
)

const (
	// Kind is the kind of a JSON document.
	Kind types.Kind = types.FirstModuleKind + 2
	// Feature is what an error calls documents.
	Feature = "JSON"

	moduleName = "ReJSON-RL"
)

// The versions of RedisJSON's encoding.
const (
	versionTree    = 0 // RedisJSON 1: fields for each value
	versionIndexed = 2 // the text, and then a search index's name
	versionText    = 3 // the text; every release from RedisJSON 2 reads it, and so does Valkey's module
	versionCBOR    = 4 // from Redis 8.8
)

// Descriptor describes JSON documents, by RedisJSON's name and in its encoding.
func Descriptor() types.Descriptor {
	var modules []rdb.ModuleID
	for _, version := range []uint16{versionText, versionTree, versionIndexed, versionCBOR} {
		modules = append(modules, rdb.NewModuleID(moduleName, version))
	}
	return types.Descriptor{
		Kind: Kind, Name: moduleName, Encodings: []string{"raw"},
		RDB: rdb.Module, Modules: modules,
		Newer: func(types.Value) string { return Feature },
		// One value can be set at many matches.
		Sparse: true, Noun: "JSON document",
		NewCodec: func(*types.Limits) types.Codec { return &codec{parser: Parser{Trusted: true}} },
	}
}

// Document is a document that is too large for its key's entry.
type Document struct {
	root  *node
	owner *owner
}

// Root returns the document that a value of this Kind holds.
func Root(v types.Value) Value {
	if v.Object != nil {
		return Value{node: v.Object.(*Document).root}
	}
	return Value{packed: v.Bytes}
}

// Size implements types.Object.
func (d *Document) Size() int { return d.root.memory() }

// Clone implements types.Object. Neither document owns any of the nodes afterwards.
func (d *Document) Clone() types.Object {
	d.owner = new(owner)
	return &Document{d.root, new(owner)}
}

type codec struct {
	parser  Parser
	editor  Editor
	printer Printer
}

func (c *codec) Read(r *rdb.Reader) (_ types.Value, err error) {
	text, err := readText(r)
	if err != nil {
		return types.Value{}, err
	}
	c.parser.Reset()
	parsed, err := c.parser.Parse(text)
	switch {
	case err != nil:
	case parsed.Size() > MaxBytes && c.textLength(parsed.Value) > maxTextBytes: // it could not be saved again
		err = ErrTooLarge
	case r.Module().Version() == versionIndexed:
		err = skipIndexName(r)
	}
	if err != nil {
		return types.Value{}, err
	}
	v := c.editor.Store(parsed)
	if v.Object != nil {
		c.parser.Reset()
		c.editor.Reset()
	}
	return v, nil
}

func (c *codec) Write(w *rdb.Writer, v types.Value) {
	root := Root(v)
	if root.Size() > pieceBytes {
		w.LongModuleString(c.textLength(root), c.pieces(root))
		return
	}
	w.ModuleField(rdb.ModuleField{Kind: rdb.FieldString, Bytes: c.text(root)})
}

// Digest takes the text, in which the order of members counts.
func (c *codec) Digest(d *types.Digest, v types.Value) {
	sum := sha1.New()
	for piece := range c.pieces(Root(v)) {
		sum.Write(piece)
	}
	d.Chain(sum.Sum(nil))
}

// text lends a value's whole text.
func (c *codec) text(v Value) []byte {
	c.printer.Reset()
	c.printer.Value(v)
	return c.printer.Text()
}

func (c *codec) pieces(v Value) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		c.printer.Flush = yield
		if last := c.text(v); !c.printer.stopped {
			yield(last)
		}
		c.printer.Flush = nil
	}
}

func (c *codec) textLength(v Value) (n int) {
	for piece := range c.pieces(v) {
		n += len(piece)
	}
	return n
}
