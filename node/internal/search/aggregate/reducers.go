package aggregate

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/slotd/slotd/node/internal/search/expr"
	"github.com/slotd/slotd/node/internal/search/internal/words"
)

const maxSample = 1000

type reduction uint8

const (
	count reduction = iota
	sum
	mean
	least
	greatest
	deviation
	quantile
	countDistinct
	toList
	firstValue
	sample
)

var reductions = map[string]reduction{
	"COUNT": count, "SUM": sum, "AVG": mean, "MIN": least, "MAX": greatest, "STDDEV": deviation, "QUANTILE": quantile,
	"COUNT_DISTINCT": countDistinct, "COUNT_DISTINCTISH": countDistinct, "TOLIST": toList, "FIRST_VALUE": firstValue, "RANDOM_SAMPLE": sample,
}

type reducer struct {
	reduction
	name string
	// properties are the one that is reduced and, for FIRST_VALUE, the one to sort by. columns are their places.
	properties []string
	columns    []int
	descending bool
	parameter  float64 // the quantile, or the size of the sample
}

func readReducer(outer *words.Reader) *reducer {
	function := outer.Option()
	kind, known := reductions[function]
	if !known {
		outer.Unsupported("The reducer " + function)
	}
	d, args := &reducer{reduction: kind}, outer.List()
	r := words.NewReader(append([]string{function}, args...))
	if r.Option(); kind != count {
		d.properties = append(d.properties, propertyName(r))
	}
	switch {
	case kind == quantile:
		if d.parameter = r.Float(0, 1); r.More() {
			r.Int(1, math.MaxInt) // the resolution, which is always the best
		}
	case kind == sample:
		d.parameter = float64(r.Int(0, maxSample))
	case kind == firstValue && r.Take("BY"):
		d.properties = append(d.properties, propertyName(r))
		d.descending = readDirection(r)
	}
	if r.More() {
		r.Failf("Bad arguments for %s: unexpected %.64q", function, r.Next())
	}
	if outer.Fail(r.Err()); outer.Take("AS") {
		d.name = outer.Next()
	} else {
		d.name = strings.ToLower("__generated_alias" + function + strings.ReplaceAll(strings.Join(args, ","), "@", ""))
	}
	return d
}

func (d *reducer) bind(p *Plan) error {
	for _, name := range d.properties {
		column, err := p.column(name)
		if err != nil {
			return err
		}
		d.columns = append(d.columns, column)
	}
	return nil
}

// state is what a reducer has seen of one group. Two states merge into that of all their rows.
type state struct {
	n float64
	// x is the sum, the extreme or the mean. squares is the sum of squared deviations from the mean.
	x, squares float64
	// values are those kept. For FIRST_VALUE they are the value and what it is sorted by, and for a sample each has a random rank before it.
	values []expr.Value
	seen   map[string]struct{}
}

func (s *state) export() expr.Value {
	return expr.ListOf([]expr.Value{expr.NumberOf(s.n), expr.NumberOf(s.x), expr.NumberOf(s.squares), expr.ListOf(s.values)})
}

func importState(v expr.Value) (_ state, ok bool) {
	if len(v.List) != 4 {
		return state{}, false
	}
	return state{n: v.List[0].Number, x: v.List[1].Number, squares: v.List[2].Number, values: v.List[3].List}, true
}

// add takes in a row, and returns by how many bytes the state has grown.
func (d *reducer) add(s *state, row Row) (grown int) {
	if d.reduction == count {
		s.n++
		return 0
	}
	v := row[d.columns[0]]
	switch d.reduction {
	case firstValue:
		return d.merge(s, state{values: []expr.Value{v, row[d.columns[len(d.columns)-1]]}})
	case sample:
		if v.Exists() {
			grown = d.merge(s, state{values: []expr.Value{expr.ListOf([]expr.Value{expr.NumberOf(rand.Float64()), v})}})
		}
		return grown
	default:
	}
	elements := row[d.columns[0]:][:1]
	if v.Kind == expr.List && d.reduction != countDistinct {
		elements = v.List
	}
	if d.reduction == countDistinct || d.reduction == toList {
		return d.merge(s, state{values: elements})
	}
	for _, element := range elements {
		if f, ok := element.Float(); ok && d.reduction == quantile {
			grown += d.merge(s, state{values: []expr.Value{expr.NumberOf(f)}})
		} else if ok {
			d.merge(s, state{n: 1, x: f})
		}
	}
	return grown
}

func (d *reducer) merge(s *state, other state) (grown int) {
	before := len(s.values)
	switch d.reduction {
	case countDistinct, toList:
		s.addDistinct(other.values)
		return 2 * expr.Bytes(s.values[before:])
	case firstValue:
		if len(other.values) == 2 && (before == 0 || len(d.columns) == 2 && expr.Order(&other.values[1], &s.values[1], d.descending) < 0) {
			s.values = append(s.values[:0], other.values...)
		}
	case quantile, sample:
		if s.values = append(s.values, other.values...); d.reduction == sample && len(s.values) > 2*int(d.parameter) {
			grown = -expr.Bytes(s.values[:before])
			s.trimSample(int(d.parameter))
			before = 0
		}
	default:
		d.mergeNumbers(s, other)
	}
	return grown + expr.Bytes(s.values[before:])
}

func (s *state) addDistinct(values []expr.Value) {
	if s.seen == nil {
		s.seen = map[string]struct{}{}
	}
	var buffer [64]byte
	for _, v := range values {
		key := v.AppendKey(buffer[:0])
		if _, seen := s.seen[string(key)]; !seen && v.Exists() {
			s.seen[string(key)], s.values = struct{}{}, append(s.values, v)
		}
	}
}

func (s *state) sort() {
	slices.SortFunc(s.values, func(a, b expr.Value) int { return expr.Order(&a, &b, false) })
}

func (s *state) trimSample(size int) {
	s.sort()
	s.values = s.values[:min(size, len(s.values))]
}

func (d *reducer) mergeNumbers(s *state, other state) {
	n := s.n + other.n
	switch {
	case other.n == 0:
	case s.n == 0:
		s.x, s.squares = other.x, other.squares
	case d.reduction == least:
		s.x = min(s.x, other.x)
	case d.reduction == greatest:
		s.x = max(s.x, other.x)
	case d.reduction == deviation: // by Chan's formula
		delta := other.x - s.x
		s.x, s.squares = s.x+delta*other.n/n, s.squares+other.squares+delta*delta*s.n*other.n/n
	default:
		s.x += other.x
	}
	s.n = n
}

func (d *reducer) result(s *state) expr.Value {
	orEmpty := func(f, empty float64) expr.Value {
		if s.n == 0 {
			f = empty
		}
		return expr.NumberOf(f)
	}
	switch d.reduction {
	case count:
		return expr.NumberOf(s.n)
	case sum:
		return orEmpty(s.x, math.NaN())
	case mean:
		return expr.NumberOf(s.x / s.n)
	case least:
		return orEmpty(s.x, math.Inf(1))
	case greatest:
		return orEmpty(s.x, math.Inf(-1))
	case deviation:
		return expr.NumberOf(math.Sqrt(s.squares / max(s.n-1, 1)))
	case quantile:
		if s.sort(); len(s.values) == 0 {
			return expr.NumberOf(math.NaN())
		}
		return s.values[max(int(math.Ceil(d.parameter*float64(len(s.values))))-1, 0)]
	case countDistinct:
		return expr.NumberOf(float64(len(s.values)))
	case firstValue:
		if len(s.values) == 0 || !s.values[0].Exists() {
			return expr.Value{Kind: expr.Null}
		}
		return s.values[0]
	case sample:
		s.trimSample(int(d.parameter))
		var chosen []expr.Value
		for _, ranked := range s.values {
			chosen = append(chosen, ranked.List[min(1, len(ranked.List)):]...)
		}
		return expr.ListOf(chosen)
	default:
		return expr.ListOf(s.values)
	}
}
