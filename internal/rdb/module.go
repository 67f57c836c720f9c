package rdb

import (
	"encoding/binary"
	"fmt"
	"io"
	"iter"
	"strings"
)

// A module's value is its ModuleID and a series of fields, each of which names
// its kind. So a reader that does not know the module can still check the value,
// step over it or pass it on.

// ModuleID names a module's type, in nine characters of six bits, and the version
// of its encoding, in the low ten bits.
type ModuleID uint64

const (
	moduleAlphabet    = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
	moduleNameLength  = 9
	moduleVersionBits = 10
)

// NewModuleID returns the ID of a name and a version. It panics unless the name is
// nine letters, digits, hyphens or underscores, and the version is below 1024.
func NewModuleID(name string, version uint16) (id ModuleID) {
	if len(name) != moduleNameLength || strings.Trim(name, moduleAlphabet) != "" || version>>moduleVersionBits != 0 {
		panic(fmt.Sprintf("rdb: %q, version %d, cannot be a module's ID", name, version))
	}
	for _, char := range name {
		id = id<<6 | ModuleID(strings.IndexRune(moduleAlphabet, char))
	}
	return id<<moduleVersionBits | ModuleID(version)
}

// Name returns the name of the module's type.
func (id ModuleID) Name() string {
	var name [moduleNameLength]byte
	for i := range name {
		name[i] = moduleAlphabet[id>>(58-6*i)&63]
	}
	return string(name[:])
}

// Version returns the version of the encoding.
func (id ModuleID) Version() int { return int(id & (1<<moduleVersionBits - 1)) }

// Unsupported returns the error for a value of the module that cannot be loaded.
func (id ModuleID) Unsupported() error {
	return fmt.Errorf("a value of the module %s is %w", id.Name(), ErrUnsupported)
}

// FieldKind is the code that starts a ModuleField.
type FieldKind uint8

// The kinds of field.
const (
	FieldEnd FieldKind = iota // follows the last field
	FieldSigned
	FieldUnsigned
	FieldFloat32
	FieldFloat64
	FieldString
)

// ModuleField is one field of a module's value.
type ModuleField struct {
	Kind   FieldKind
	Number uint64 // an integer, or the bits of a float
	Bytes  []byte // a string
}

// StartModule starts a module's value. EndModule must follow its fields.
func (w *Writer) StartModule(id ModuleID) { w.length(uint64(id)) }

// ModuleField writes a field of a module's value.
func (w *Writer) ModuleField(f ModuleField) {
	w.length(uint64(f.Kind))
	switch f.Kind {
	case FieldEnd:
	case FieldSigned, FieldUnsigned:
		w.length(f.Number)
	case FieldFloat32:
		w.buf = binary.LittleEndian.AppendUint32(w.buf, uint32(f.Number))
	case FieldFloat64:
		w.buf = binary.LittleEndian.AppendUint64(w.buf, f.Number)
	case FieldString:
		w.String(f.Bytes)
	}
	w.flushIfFull()
}

// LongModuleString writes a field that is a string, as LongString does.
func (w *Writer) LongModuleString(size int, pieces iter.Seq[[]byte]) {
	w.length(uint64(FieldString))
	w.LongString(size, pieces)
}

// EndModule ends a module's value.
func (w *Writer) EndModule() { w.ModuleField(ModuleField{Kind: FieldEnd}) }

// Module returns the ID of the current value, a Module.
func (r *Reader) Module() ModuleID { return r.module }

// NextModuleField reads a field of the current value, a Module. Its Bytes are valid
// until the Reader's next call. After the last field, or an error, it gives FieldEnd.
func (r *Reader) NextModuleField() (ModuleField, error) {
	in := &r.in
	if !r.unread {
		return ModuleField{}, in.err
	}
	code := in.length()
	if code > uint64(FieldString) {
		in.failf("a value of the module %s has a field of the unknown kind %d", r.module.Name(), code)
	}
	f := ModuleField{Kind: FieldKind(code)}
	switch f.Kind {
	case FieldEnd:
		r.unread = false
	case FieldSigned, FieldUnsigned:
		f.Number = in.length()
	case FieldFloat32:
		f.Number = uint64(uint32(in.signed(4)))
	case FieldFloat64:
		f.Number = uint64(in.signed(8))
	case FieldString:
		f.Bytes = in.string()
	}
	if in.err != nil {
		r.unread = false
		return ModuleField{}, in.err
	}
	return f, nil
}

// ExpectModuleField is NextModuleField for a field that must be of the given kind.
func (r *Reader) ExpectModuleField(kind FieldKind) (ModuleField, error) {
	f, _ := r.NextModuleField() // an error stays in r.in
	if f.Kind != kind {
		r.in.failf("a value of the module %s has a field of kind %d in place of %d", r.module.Name(), f.Kind, kind)
	}
	return f, r.in.err
}

// ReadModule reads the remaining fields of the current value, a Module.
func (r *Reader) ReadModule(add func(ModuleField) error) error {
	for {
		f, err := r.NextModuleField()
		if f.Kind == FieldEnd {
			return err
		}
		if err := add(f); err != nil {
			return r.Reject(err)
		}
	}
}

// CopyModulePayload reads the current value, a Module, and writes it to dst as
// the payload that RESTORE takes. It holds one field in memory at a time.
func (r *Reader) CopyModulePayload(dst io.Writer) error {
	w := Writer{dst: dst, buf: []byte{codeModule}}
	w.StartModule(r.module)
	err := r.ReadModule(func(f ModuleField) error {
		w.ModuleField(f)
		return w.err
	})
	if err != nil {
		return err
	}
	w.EndModule()
	w.buf = binary.LittleEndian.AppendUint16(w.buf, Version)
	return w.endWithChecksum()
}
