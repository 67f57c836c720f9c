package search

import (
	"math"
	"slices"
	"time"

	"github.com/slotd/slotd/node/internal/data/types/geo"
	"github.com/slotd/slotd/node/internal/search/index"
	"github.com/slotd/slotd/node/internal/search/internal/words"
	"github.com/slotd/slotd/node/internal/search/query"
	"github.com/slotd/slotd/node/internal/search/schema"
)

const dialects, defaultDialect = 4, 2

// options are those that FT.SEARCH and FT.AGGREGATE share.
type options struct {
	*job
	query.Options
	query   *query.Query
	scorer  index.Scorer
	dialect int
	// allMatches has a JSON path give an array of its matches, as from dialect 3 on.
	allMatches bool
	inKeys     []string
	// filters are conditions from outside the query.
	filters []*query.Node
}

func newOptions(j *job) options {
	return options{job: j, Options: query.Options{Slop: query.AnySlop, QuotesGroup: true}, scorer: index.BM25Std, dialect: defaultDialect}
}

func (o *options) read(option string, r *words.Reader) {
	switch option {
	case "PARAMS":
		o.readParams(r)
	case "DIALECT":
		o.dialect = r.Int(1, dialects)
		o.Dialect1, o.QuotesGroup, o.allMatches = o.dialect == 1, o.dialect == 1, o.dialect > 2
	case "TIMEOUT":
		o.setTimeout(time.Duration(r.Int(0, math.MaxInt32)) * time.Millisecond)
	case "VERBATIM":
		o.Verbatim = true
	case "NOSTOPWORDS":
		o.NoStopWords = true
	case "SLOP":
		o.Slop = r.Int(query.AnySlop, math.MaxInt32)
	case "INORDER":
		o.InOrder = true
	case "LANGUAGE":
		schema.ReadLanguage(r)
	case "SCORER":
		if o.scorer = index.Scorer(r.Option()); !o.scorer.Exists() {
			r.Unsupported("SCORER " + string(o.scorer))
		}
	case "INKEYS":
		o.inKeys = r.List()
	case "INFIELDS":
		o.InFields = []*schema.Field{}
		r.Within(func(r *words.Reader) {
			for r.More() {
				if f := o.field(r, schema.Text); !slices.Contains(o.InFields, f) {
					o.InFields = append(o.InFields, f)
				}
			}
		})
	case "WITHCOUNT", "WITHOUTCOUNT": // the count is always exact
	case "HIGHLIGHT", "SUMMARIZE", "EXPANDER", "PAYLOAD", "WITHPAYLOADS", "EXPLAINSCORE", "FORMAT", "WITHSCHEMA":
		r.Unsupported(option)
	default:
		r.Failf("Unknown argument `%.64s`", option)
	}
}

func (o *options) readParams(r *words.Reader) {
	if o.Params != nil {
		r.Failf("Multiple PARAMS are not allowed")
	}
	o.Params = map[string]string{}
	r.Within(func(r *words.Reader) {
		for r.More() {
			name := r.Next()
			if _, known := o.Params[name]; known {
				r.Failf("Duplicate parameter `%.64s`", name)
			}
			o.Params[name] = r.Next()
		}
	})
}

func (o *options) field(r *words.Reader, wanted schema.Type) *schema.Field {
	name := r.Next()
	f := o.schema.Field(name)
	if f == nil || f.Type != wanted {
		r.Failf("`%.128s` is not a %s field", name, wanted)
	}
	return f
}

// readRange reads the FILTER of FT.SEARCH.
func (o *options) readRange(r *words.Reader) {
	n := &query.Node{Kind: query.Range, Weight: 1, Fields: []*schema.Field{o.field(r, schema.Numeric)}}
	var hasMin, hasMax bool
	n.Min, hasMin = query.ParseBound(r.Next(), math.Inf(1))
	if n.Max, hasMax = query.ParseBound(r.Next(), math.Inf(-1)); !hasMin || !hasMax {
		r.Failf("Bad arguments for FILTER: expected two numbers")
	}
	o.filters = append(o.filters, n)
}

func (o *options) readCircle(r *words.Reader) {
	n := &query.Node{Kind: query.Circle, Weight: 1, Fields: []*schema.Field{o.field(r, schema.Geo)}}
	center := geo.Point{Longitude: r.Float(-geo.MaxLongitude, geo.MaxLongitude), Latitude: r.Float(-geo.MaxLatitude, geo.MaxLatitude)}
	var ok bool
	if n.Area, ok = query.NewArea(center, r.Float(0, math.Inf(1)), r.Next()); !ok {
		r.Failf("Bad arguments for GEOFILTER: expected a radius, and m, km, mi or ft")
	}
	o.filters = append(o.filters, n)
}

// parseQuery follows the reading of the options.
func (o *options) parseQuery(r *words.Reader) (err error) {
	if err := r.Err(); err != nil {
		return err
	}
	if o.query, err = query.Parse(o.args[2], o.schema, o.Options); err == nil && len(o.filters) > 0 {
		o.query.Filter = &query.Node{Kind: query.And, Weight: 1, Slop: query.AnySlop, Children: append(o.filters, o.query.Filter)}
	}
	return err
}

// distanceNamed returns the place of a distance among a hit's values, or -1.
func (o *options) distanceNamed(name string) int {
	return slices.IndexFunc(o.query.Distances, func(v *query.Vector) bool { return v.As == name })
}
