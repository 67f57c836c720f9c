package index

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/zeebo/xxh3"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/hash"
	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
	"github.com/slotd/slotd/node/internal/search/expr"
	"github.com/slotd/slotd/node/internal/search/schema"
	"github.com/slotd/slotd/node/internal/search/vector"
	"github.com/slotd/slotd/slots"
)

// Document is what a key holds for the fields of a schema.
type Document struct {
	Key  string
	Slot slots.Slot
	// Due is when the key or one of its fields expires, or zero.
	Due int64
	// Digest covers all the values, but for the content of vectors.
	Digest uint64
	// Failure, if set, keeps the document out of the index.
	Failure *Failure

	score  float64
	values []values // by field
}

// Failure is a value that does not suit its field.
type Failure struct {
	Key, Problem string
	Field        int
}

type values struct {
	texts   []string
	numbers []float64
	vectors []vector.Vector
	present bool
}

// Source reads a locked key. It keeps its buffers from one key to the next.
type Source struct {
	schema   *schema.Schema
	limits   *types.Limits
	entry    store.Entry
	hash     hash.Hash
	selector jsondoc.Selector
	now      int64
	scratch  []byte
	numbers  []float64
}

// NewSource returns a reader of the keys of a schema.
func NewSource(s *schema.Schema, limits *types.Limits) *Source {
	return &Source{schema: s, limits: limits}
}

// Open starts on an entry, and reports whether that is of the index's type and has not expired.
func (s *Source) Open(e store.Entry, nowMillis int64) bool {
	if s.entry, s.now = e, nowMillis; !e.Exists() || e.ExpiredAt(nowMillis) {
		return false
	} else if s.schema.JSON {
		return e.Kind() == jsondoc.Kind
	} else if e.Kind() != types.Hash {
		return false
	}
	if s.hash.Load(e.Value(), s.limits); !e.HasExpiringFields() {
		return true
	}
	s.hash.HideExpired(nowMillis)
	return s.hash.Visible() > 0
}

// Hash returns the open hash.
func (s *Source) Hash() *hash.Hash { return &s.hash }

// Root returns the open JSON document.
func (s *Source) Root() jsondoc.Value { return jsondoc.Root(s.entry.Value()) }

// Matches returns the values at a field's path in the open JSON document, until the next call.
func (s *Source) Matches(f *schema.Field) ([]jsondoc.Value, error) {
	if f.Path == nil {
		return nil, nil
	}
	s.selector.Open(s.Root())
	return s.selector.Select(f.Path)
}

// Document reads the open key. With borrow, its vectors may point into the key.
func (s *Source) Document(key string, slot slots.Slot, borrow bool) *Document {
	d := &Document{Key: key, Slot: slot, Due: s.due(), score: s.schema.Score, values: make([]values, len(s.schema.Fields))}
	if f := s.schema.ScoreField; f != nil {
		var v values
		if s.read(f, &v, false) == nil && len(v.numbers) > 0 {
			d.score = v.numbers[0]
		}
	}
	digested := binary.LittleEndian.AppendUint64(s.scratch[:0], math.Float64bits(d.score))
	for i, f := range s.schema.Fields {
		v := &d.values[i]
		if err := s.read(f, v, borrow); err != nil {
			return &Document{Key: key, Slot: slot, Due: d.Due, Failure: &Failure{Key: key, Problem: err.Error(), Field: i}}
		}
		if digested = binary.AppendUvarint(digested, uint64(len(v.texts)+len(v.numbers)+len(v.vectors))); v.present {
			digested = append(digested, 1)
		}
		for _, text := range v.texts {
			digested = binary.LittleEndian.AppendUint64(digested, xxh3.HashString(text))
		}
		for _, f := range v.numbers {
			digested = binary.LittleEndian.AppendUint64(digested, math.Float64bits(f))
		}
	}
	d.Digest, s.scratch = xxh3.Hash(digested), digested
	return d
}

func (s *Source) due() int64 {
	due := s.entry.ExpiresAt()
	if s.entry.HasExpiringFields() {
		for _, at := range s.hash.Expiring() {
			if at < s.now {
				continue
			} else if due == store.NoExpiry || at < due {
				return at
			}
			break
		}
	}
	return due
}

func (s *Source) read(f *schema.Field, v *values, borrow bool) error {
	if s.schema.JSON {
		matches, err := s.Matches(f)
		for i := 0; i < len(matches) && err == nil; i++ {
			err = s.addJSON(f, v, matches[i], true)
		}
		return err
	}
	value, found := s.hash.Get([]byte(f.Identifier))
	switch v.present = found; {
	case !found:
	case f.Type != schema.Vector:
		return v.addText(f, value)
	case len(value) != f.Vector.BlobBytes():
		return fmt.Errorf("Could not add vector with blob size %d (expected size %d)", len(value), f.Vector.BlobBytes())
	case borrow:
		v.vectors = append(v.vectors, f.Vector.Borrow(value))
	default:
		v.vectors = append(v.vectors, f.Vector.Copy(value))
	}
	return nil
}

func (v *values) addText(f *schema.Field, value []byte) error {
	switch f.Type {
	case schema.Numeric:
		n, ok := number.ParseFloat(value)
		if !ok {
			return fmt.Errorf("Invalid numeric value: '%.64s'", value)
		}
		v.numbers = append(v.numbers, n)
	case schema.Geo:
		point, ok := expr.ParsePoint(string(value))
		if !ok {
			return fmt.Errorf("Invalid geo string: '%.64s'", value)
		}
		v.numbers = append(v.numbers, point.Score())
	default:
		v.texts = append(v.texts, string(value))
	}
	return nil
}

func (s *Source) addJSON(f *schema.Field, v *values, value jsondoc.Value, outermost bool) error {
	kind := value.Type()
	v.present = v.present || kind != jsondoc.Null
	switch {
	case kind == jsondoc.Null:
	case kind == jsondoc.Array && f.Type == schema.Vector:
		return s.addJSONVector(f, v, value)
	case kind == jsondoc.Array && outermost:
		for element := range value.Elements() {
			if err := s.addJSON(f, v, element, false); err != nil {
				return err
			}
		}
	case kind.IsNumber() && f.Type == schema.Numeric:
		v.numbers = append(v.numbers, value.Number().Float())
	case kind == jsondoc.String && f.Type != schema.Numeric && f.Type != schema.Vector:
		return v.addText(f, value.Bytes())
	case kind == jsondoc.Boolean && f.Type == schema.Tag:
		return v.addText(f, value.AppendText(nil))
	default:
		return fmt.Errorf("Invalid JSON type: a %s field cannot hold a value of type %s", f.Type, kind)
	}
	return nil
}

func (s *Source) addJSONVector(f *schema.Field, v *values, array jsondoc.Value) error {
	if length := array.Len(); length != f.Vector.Dimensions {
		return fmt.Errorf("Invalid vector length. Expected %d, got %d", f.Vector.Dimensions, length)
	}
	s.numbers = s.numbers[:0]
	for element := range array.Elements() {
		if !element.Type().IsNumber() {
			return fmt.Errorf("Invalid vector element at index %d", len(s.numbers))
		}
		s.numbers = append(s.numbers, element.Number().Float())
	}
	v.vectors = append(v.vectors, f.Vector.FromNumbers(s.numbers))
	return nil
}
