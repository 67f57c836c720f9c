package types

import (
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/rdb"
)

// Registry holds the data types of a node. It never changes.
type Registry struct {
	all    []*Descriptor
	byKind []*Descriptor // nil where a kind has no type
}

// NewRegistry returns a registry of the given types. It panics if a descriptor is
// incomplete or two conflict, since the list is a part of the program.
func NewRegistry(descriptors ...Descriptor) *Registry {
	r := new(Registry)
	for _, d := range descriptors {
		if problem := r.problemWith(&d); problem != "" {
			panic(fmt.Sprintf("types: the data type %q %s", d.Name, problem))
		}
		for len(r.byKind) <= int(d.Kind) {
			r.byKind = append(r.byKind, nil)
		}
		r.all, r.byKind[d.Kind] = append(r.all, &d), &d
	}
	return r
}

func (r *Registry) problemWith(d *Descriptor) string {
	switch {
	case d.Kind >= MaxKinds:
		return fmt.Sprintf("needs a kind below %d", MaxKinds)
	case d.Name == "" || d.NewCodec == nil || len(d.Encodings) == 0:
		return "needs a Name, Encodings and NewCodec"
	case len(d.Encodings) > 1 && d.Encoding == nil:
		return "needs an Encoding to tell its Encodings apart"
	case (d.RDB == rdb.Module) != (len(d.Modules) > 0):
		return "needs Modules if its RDB type is rdb.Module, and only then"
	case d.Sparse && d.Noun == "":
		return "needs a Noun, as it is Sparse"
	}
	for _, other := range r.all {
		readsModule := func(id rdb.ModuleID) bool { return other.reads(rdb.Module, id) }
		switch {
		case other.Kind == d.Kind:
			return "has the kind of " + other.Name
		case strings.EqualFold(other.Name, d.Name):
			return "has the name of another"
		case d.RDB != rdb.Module && other.RDB == d.RDB, slices.ContainsFunc(d.Modules, readsModule):
			return "has the RDB type of " + other.Name
		}
	}
	return ""
}

func (d *Descriptor) reads(t rdb.Type, id rdb.ModuleID) bool {
	return d.RDB == t && (t != rdb.Module || slices.Contains(d.Modules, id))
}

// All returns the descriptors in the order in which they were given.
func (r *Registry) All() []*Descriptor { return slices.Clone(r.all) }

// UnknownKindError reports a value whose type is not in the registry.
type UnknownKindError Kind

func (e UnknownKindError) Error() string {
	return fmt.Sprintf("a value is of kind %d, which no registered data type has", uint8(e))
}

// Of returns the descriptor of a kind, or an UnknownKindError.
func (r *Registry) Of(kind Kind) (*Descriptor, error) {
	if int(kind) >= len(r.byKind) || r.byKind[kind] == nil {
		return nil, UnknownKindError(kind)
	}
	return r.byKind[kind], nil
}

// reader returns the descriptor that reads an RDB type.
func (r *Registry) reader(t rdb.Type, id rdb.ModuleID) (*Descriptor, error) {
	for _, d := range r.all {
		if d.reads(t, id) {
			return d, nil
		}
	}
	if t == rdb.Module {
		return nil, id.Unsupported()
	}
	return nil, fmt.Errorf("a value of type %d is %w", t, rdb.ErrUnsupported)
}
