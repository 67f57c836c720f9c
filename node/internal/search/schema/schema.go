// Package schema reads the definition of an index from the arguments of FT.CREATE.
package schema

import (
	"math"
	"slices"
	"strings"

	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
	"github.com/slotd/slotd/node/internal/search/internal/words"
	"github.com/slotd/slotd/node/internal/search/text"
)

// The limits on a definition.
const (
	MaxFields   = 1024
	MaxPrefixes = 1024
	// MaxBytes is for all its arguments together.
	MaxBytes = 256 << 10
)

// Schema is the definition of an index. It never changes.
type Schema struct {
	JSON bool
	// Prefixes has the empty one if the index covers all keys.
	Prefixes []string
	// Score is the weight of a document without ScoreField.
	Score      float64
	ScoreField *Field
	StopWords  text.StopWords
	// ListedStopWords is nil if they are the default ones.
	ListedStopWords []string
	SkipInitialScan bool
	// Options are the flags that FT.INFO lists.
	Options []string
	Fields  []*Field

	byName map[string]*Field
}

// Parse reads the arguments that follow the index's name.
func Parse(args []string) (*Schema, error) {
	s := &Schema{Score: 1, StopWords: text.DefaultStopWords(), byName: map[string]*Field{}}
	r, size := words.NewReader(args), 0
	for _, arg := range args {
		size += len(arg) + 1
	}
	if size > MaxBytes {
		r.Failf("A definition cannot exceed %d bytes", MaxBytes)
	}
	for r.More() && !r.Take("SCHEMA") {
		s.readOption(r)
	}
	if !r.More() {
		r.Failf("Fields arguments are missing: SCHEMA must be followed by a field")
	}
	if len(s.Prefixes) == 0 {
		s.Prefixes = []string{""}
	}
	if s.ScoreField != nil {
		r.Fail(s.ScoreField.compile(s.JSON))
	}
	for r.More() {
		f := readField(r, s.JSON)
		if s.byName[f.Name] != nil {
			r.Failf("Duplicate field in schema - %.128s", f.Name)
		} else if len(s.Fields) == MaxFields {
			r.Failf("Schema is limited to %d fields", MaxFields)
		}
		f.Number, s.byName[f.Name] = len(s.Fields), f
		s.Fields = append(s.Fields, f)
	}
	return s, r.Err()
}

func (s *Schema) readOption(r *words.Reader) {
	switch option := r.Option(); option {
	case "ON":
		if s.JSON = r.Take("JSON"); !s.JSON && !r.Take("HASH") {
			r.Failf("Invalid index type: ON takes HASH or JSON")
		}
	case "PREFIX":
		if s.Prefixes = r.List(); len(s.Prefixes) > MaxPrefixes {
			r.Failf("An index is limited to %d prefixes", MaxPrefixes)
		}
	case "LANGUAGE":
		ReadLanguage(r)
	case "SCORE":
		s.Score = r.Float(0, 1)
	case "SCORE_FIELD":
		s.ScoreField = &Field{Identifier: r.Next(), Type: Numeric}
	case "STOPWORDS":
		s.ListedStopWords = r.List()
		s.StopWords = text.NewStopWords(s.ListedStopWords)
	case "SKIPINITIALSCAN":
		s.SkipInitialScan = true
	case "MAXTEXTFIELDS", "NOHL": // any index has room for more text fields, and none highlights
		s.Options = append(s.Options, option)
	case "FILTER", "LANGUAGE_FIELD", "PAYLOAD_FIELD", "TEMPORARY", "NOOFFSETS", "NOFIELDS", "NOFREQS", "INDEXALL", "ASYNC":
		r.Unsupported(option)
	default:
		r.Failf("Unknown argument `%.64s`", option)
	}
}

// ReadLanguage reads the argument of LANGUAGE.
func ReadLanguage(r *words.Reader) {
	if language := r.Next(); !strings.EqualFold(language, "english") {
		r.Unsupported("LANGUAGE " + language)
	}
}

// Field returns the field with a name, or nil.
func (s *Schema) Field(name string) *Field { return s.byName[name] }

// Source returns the field with a name or, failing that, one outside the schema that reads a hash's field or a JSON path.
func (s *Schema) Source(name string) (*Field, error) {
	if f := s.byName[name]; f != nil {
		return f, nil
	}
	f := &Field{Name: name, Identifier: name, Number: math.MaxInt}
	return f, f.compile(s.JSON && strings.HasPrefix(name, "$"))
}

// Covers reports whether a key has one of the prefixes.
func (s *Schema) Covers(key []byte) bool {
	return slices.ContainsFunc(s.Prefixes, func(prefix string) bool {
		return len(key) >= len(prefix) && string(key[:len(prefix)]) == prefix
	})
}

func (f *Field) compile(isPath bool) (err error) {
	if isPath {
		f.Path, err = jsondoc.Compile(f.Identifier)
	}
	return err
}
