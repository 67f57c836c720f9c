package rdb

import (
	"bytes"

	"github.com/slotd/slotd/internal/number"
)

// Redis 8.10 stores the fields that many hashes share as a template. A file lists its
// templates first, and a hash then gives an ID and its values. A payload has the fields inline.

// The forms of a payload's fields.
const (
	templateInListpack = 0
	templateInStrings  = 1
)

func (r *Reader) readTemplate() {
	id := r.in.length()
	if r.templates[id] != nil {
		r.in.failf("the hash template %d occurs twice", id)
	}
	if r.templates == nil {
		r.templates = map[uint64][][]byte{}
	}
	r.templates[id] = r.readStrings()
}

func (r *Reader) readStrings() (all [][]byte) {
	r.in.times(func() { all = append(all, bytes.Clone(r.in.string())) })
	return all
}

func (r *Reader) readInlineTemplate() (fields [][]byte) {
	switch form := r.in.length(); form {
	case templateInListpack:
		for _, field := range r.unpack() {
			fields = append(fields, bytes.Clone(field))
		}
	case templateInStrings:
		fields = r.readStrings()
	default:
		r.in.failf("unknown form of hash template %d", form)
	}
	return fields
}

func (r *Reader) template(id uint64) [][]byte {
	if r.templates[id] == nil {
		r.in.failf("the hash template %d is missing", id)
	}
	return r.templates[id]
}

func (r *Reader) readTemplated(add FieldFunc) {
	in := &r.in
	var fields [][]byte
	switch r.code {
	case codeTemplateListpack, codeTemplateArray:
		fields = r.readInlineTemplate()
	case codeTemplateArrayRef:
		fields = r.template(in.length())
	}
	next := in.string
	if r.code == codeTemplateListpack || r.code == codeTemplateListpackRef {
		items := r.unpack() // the ID, and then the values
		if len(items) > 0 && r.code == codeTemplateListpackRef {
			id, _ := number.ParseInt(items[0])
			fields = r.template(uint64(id))
		}
		if len(items) != 1+len(fields) {
			in.failf("a hash has %d values for the %d fields of its template", len(items)-1, len(fields))
		}
		next = func() []byte {
			items = items[1:]
			return items[0]
		}
	}
	for i := 0; i < len(fields) && in.err == nil; i++ {
		if value := next(); in.err == nil {
			in.fail(add(fields[i], value, NoExpiry))
		}
	}
}
