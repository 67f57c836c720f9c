package schema

import (
	"math"

	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
	"github.com/slotd/slotd/node/internal/search/internal/words"
	"github.com/slotd/slotd/node/internal/search/vector"
)

// The limits on a vector field.
const (
	MaxDimensions = 32768
	MaxM          = 512
	MaxEF         = 1 << 20

	maxEFConstruction = 4096
)

// Type is the type of a field, by its name in FT.CREATE.
type Type string

// The types.
const (
	Text    Type = "TEXT"
	Tag     Type = "TAG"
	Numeric Type = "NUMERIC"
	Geo     Type = "GEO"
	Vector  Type = "VECTOR"
)

// Field is a part of a document that is indexed.
type Field struct {
	// Identifier is the field of a hash or the text of Path, and Name is what queries call it.
	Identifier, Name string
	Path             *jsondoc.Path
	Type             Type
	// Number is its place in the schema.
	Number int

	Sortable, Unnormalized, NoIndex, IndexEmpty, IndexMissing bool
	NoStem, CaseSensitive, WithSuffixTrie                     bool
	Weight                                                    float64
	// Separator divides tags. If it is empty, a value is one tag.
	Separator string

	Vector    vector.Options
	EFRuntime int
	Epsilon   float64
}

// SortsFolded reports whether the field's values are sorted, and grouped, in lower case.
func (f *Field) SortsFolded() bool {
	return f.Sortable && !f.Unnormalized && !f.CaseSensitive && f.Path == nil && (f.Type == Text || f.Type == Tag)
}

func readField(r *words.Reader, isJSON bool) *Field {
	f := &Field{Identifier: r.Next(), Weight: 1}
	if f.Name = f.Identifier; r.Take("AS") {
		f.Name = r.Next()
	}
	if err := f.compile(isJSON); err != nil {
		r.Failf("Invalid JSONPath '%.128s' in attribute '%.128s': %w", f.Identifier, f.Name, err)
	}
	if !r.More() {
		r.Failf("Field `%.128s` does not have a type", f.Name)
	}
	switch f.Type = Type(r.Option()); f.Type {
	case Text, Numeric, Geo:
	case Tag:
		if !isJSON {
			f.Separator = ","
		}
	case Vector:
		f.readVector(r)
	case "GEOSHAPE":
		r.Unsupported("GEOSHAPE")
	default:
		r.Failf("Invalid field type for field `%.128s`", f.Name)
	}
	for more := true; more; {
		more = f.readOption(r)
	}
	return f
}

func (f *Field) readOption(r *words.Reader) (found bool) {
	isText, isTag := f.Type == Text, f.Type == Tag
	switch {
	case r.Take("INDEXMISSING"):
		f.IndexMissing = true
	case f.Type == Vector:
		return false
	case r.Take("SORTABLE"):
		f.Sortable = true
	case r.Take("UNF"):
		f.Unnormalized = true
	case r.Take("NOINDEX"):
		f.NoIndex = true
	case !isText && !isTag:
		return false
	case r.Take("INDEXEMPTY"):
		f.IndexEmpty = true
	case r.Take("WITHSUFFIXTRIE"):
		f.WithSuffixTrie = true
	case isText && r.Take("NOSTEM"):
		f.NoStem = true
	case isText && r.Take("WEIGHT"):
		f.Weight = r.Float(0, math.MaxFloat32)
	case isText && r.Take("PHONETIC"):
		r.Unsupported("PHONETIC")
	case isTag && r.Take("CASESENSITIVE"):
		f.CaseSensitive = true
	case isTag && r.Take("SEPARATOR"):
		if f.Separator = r.Next(); len(f.Separator) != 1 {
			r.Failf("Tag separator must be a single character. Got `%.64s`", f.Separator)
		}
	default:
		return false
	}
	return true
}

func (f *Field) readVector(r *words.Reader) {
	v := &f.Vector
	f.EFRuntime, f.Epsilon = 64, 0.01
	switch algorithm := r.Option(); algorithm {
	case "FLAT":
	case "HNSW":
		v.M, v.EFConstruction = 16, 200
	default:
		r.Unsupported("The vector algorithm " + algorithm)
	}
	r.Within(func(r *words.Reader) {
		for r.More() {
			f.readVectorOption(r)
		}
	})
	if v.Type == "" || v.Dimensions == 0 || v.Metric == "" {
		r.Failf("Missing mandatory parameter: a vector field needs TYPE, DIM and DISTANCE_METRIC")
	}
}

func (f *Field) readVectorOption(r *words.Reader) {
	v := &f.Vector
	switch option, hasGraph := r.Option(), v.M > 0; {
	case option == "TYPE":
		if v.Type = vector.Type(r.Option()); v.Type.Bytes() == 0 {
			r.Unsupported("The vector type " + string(v.Type))
		}
	case option == "DIM":
		v.Dimensions = r.Int(1, MaxDimensions)
	case option == "DISTANCE_METRIC":
		if v.Metric = vector.Metric(r.Option()); v.Metric != vector.L2 && v.Metric != vector.InnerProduct && v.Metric != vector.Cosine {
			r.Unsupported("The distance metric " + string(v.Metric))
		}
	case option == "INITIAL_CAP", option == "BLOCK_SIZE": // hints about growth, which needs none
		r.Int(0, math.MaxInt)
	case option == "M" && hasGraph:
		v.M = r.Int(2, MaxM)
	case option == "EF_CONSTRUCTION" && hasGraph:
		v.EFConstruction = r.Int(1, maxEFConstruction)
	case option == "EF_RUNTIME" && hasGraph:
		f.EFRuntime = r.Int(1, MaxEF)
	case option == "EPSILON" && hasGraph:
		f.Epsilon = r.Float(0, math.MaxFloat32)
	default:
		r.Unsupported("For this algorithm, the vector option " + option)
	}
}
