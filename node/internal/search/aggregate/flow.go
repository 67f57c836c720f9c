package aggregate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/slotd/slotd/node/internal/search/expr"
	"github.com/slotd/slotd/node/internal/search/internal/top"
)

// MaxBytes is the most memory that the rows and groups of one step may take on a node.
const MaxBytes = 512 << 20

var (
	// ErrTooLarge is the error for exceeding MaxBytes.
	ErrTooLarge = fmt.Errorf("The results exceed %d MiB: narrow the query, or load fewer fields", MaxBytes>>20)
	errForeign  = errors.New("a shard has sent rows that do not fit the pipeline")
)

type grouping struct {
	keys     []int
	reducers []*reducer
	output   *[]Column
}

type group struct {
	keys   []expr.Value
	states []state
}

// Flow takes rows through some APPLY and FILTER steps, into the step that follows them.
type Flow struct {
	plan *Plan
	// The steps from first up to last deal with single rows.
	first, last int
	sink        step // empty at the end of the pipeline

	count, bytes int
	work         int
	rows         []Row
	page         *top.List[Row]
	groups       []*group
	byKey        map[string]*group
	key          []byte
	keys         []expr.Value
}

// NewFlow starts at the first step.
func (p *Plan) NewFlow() *Flow { return p.flowFrom(0) }

func (p *Plan) flowFrom(first int) *Flow {
	f := &Flow{plan: p, first: first, last: len(p.steps), byKey: map[string]*group{}}
	if i := slices.IndexFunc(p.steps[first:], func(s step) bool { return s.group != nil || s.order != nil }); i >= 0 {
		f.last, f.sink = first+i, p.steps[first+i]
	}
	if o := f.sink.order; o != nil {
		f.page = top.New(o.offset+min(o.count, math.MaxInt32), o.compare)
	}
	return f
}

func (o *ordering) compare(a, b Row) int {
	for _, key := range o.keys {
		if order := expr.Order(&a[key.column], &b[key.column], key.descending); order != 0 {
			return order
		}
	}
	return 0
}

// Wanted returns how many documents the pipeline can use.
func (p *Plan) Wanted() int {
	if len(p.steps) > 0 && p.steps[0].order != nil && !p.steps[0].order.sorts {
		return p.steps[0].order.offset + min(p.steps[0].order.count, math.MaxInt32)
	}
	return math.MaxInt
}

// spend counts steps and reductions, and now and then sees whether to go on.
func (f *Flow) spend(work int) error {
	const betweenChecks = 256
	if f.work += work; f.work < betweenChecks {
		return nil
	}
	f.work = 0
	return f.plan.check()
}

// Add takes a row, which it may keep.
func (f *Flow) Add(row Row) error {
	if err := f.spend(1); err != nil {
		return err
	}
	for i, made := f.first, 0; i < f.last; i++ {
		if err := f.spend(1); err != nil {
			return err
		}
		switch s := &f.plan.steps[i]; {
		case s.apply != nil:
			v, err := s.apply.Required(row)
			if err != nil {
				return err
			}
			if row[s.column], made = v, made+len(v.Text)+expr.Bytes(v.List); made > MaxBytes {
				return ErrTooLarge
			}
		case s.filter != nil:
			if v, err := s.filter.Required(row); err != nil || !v.IsTrue() {
				return err
			}
		}
	}
	f.count++
	if g := f.sink.group; g != nil {
		return f.addToGroups(row, 0)
	}
	f.keep(row)
	return f.checkSize()
}

// addToGroups puts a row into a group for each element of those keys, from the first given, that are lists.
func (f *Flow) addToGroups(row Row, first int) error {
	const maxGroupsOfRow = 1 << 16
	g := f.sink.group
	if first == 0 {
		groups := 1
		for _, column := range g.keys {
			if groups *= max(len(row[column].List), 1); groups > maxGroupsOfRow {
				return fmt.Errorf("A row cannot be in more than %d groups", maxGroupsOfRow)
			}
		}
		f.keys = slices.Grow(f.keys[:0], len(g.keys))[:len(g.keys)]
	}
	if first == len(g.keys) {
		states := f.groupOf(f.keys).states
		for i, reducer := range g.reducers {
			f.bytes += reducer.add(&states[i], row)
			if err := cmp.Or(f.spend(1), f.checkSize()); err != nil {
				return err
			}
		}
		return cmp.Or(f.spend(1), f.checkSize())
	}
	keys := row[g.keys[first]:][:1]
	if keys[0].Kind == expr.List {
		if keys = keys[0].List; len(keys) == 0 {
			keys = []expr.Value{{Kind: expr.Null}}
		}
	}
	for _, f.keys[first] = range keys {
		if err := f.addToGroups(row, first+1); err != nil {
			return err
		}
	}
	return nil
}

func (f *Flow) checkSize() error {
	if f.bytes > MaxBytes {
		return ErrTooLarge
	}
	return nil
}

func (f *Flow) keep(row Row) {
	if f.page == nil {
		f.rows, f.bytes = append(f.rows, row), f.bytes+expr.Bytes(row)
		return
	}
	before := f.page.Len()
	if f.page.Add(row); f.page.Len() > before {
		f.bytes += expr.Bytes(row)
	} else if f.page.Len() < before {
		f.bytes = f.bytes / before * f.page.Len()
	}
}

func (f *Flow) groupOf(keys []expr.Value) *group {
	const groupBytes, stateBytes = 96, 56
	by := f.sink.group
	f.key = f.key[:0]
	for i := range by.keys {
		f.key = keys[i].AppendKey(f.key)
	}
	g := f.byKey[string(f.key)]
	if g == nil {
		g = &group{keys: make([]expr.Value, len(by.keys)), states: make([]state, len(by.reducers))}
		for i := range g.keys {
			g.keys[i] = keys[i]
			g.keys[i].Kind = max(g.keys[i].Kind, expr.Null)
		}
		f.byKey[string(f.key)], f.groups = g, append(f.groups, g)
		f.bytes += groupBytes + len(f.key) + expr.Bytes(g.keys) + stateBytes*len(g.states)
	}
	return g
}

// Partial returns what a shard sends, and how many rows have reached the end of its flow.
func (f *Flow) Partial() (rows []Row, count int) {
	if f.page != nil {
		return f.page.Sorted(), f.count
	}
	for _, g := range f.groups {
		row := g.keys
		for i := range g.states {
			row = append(row, g.states[i].export())
		}
		f.rows = append(f.rows, row)
	}
	return f.rows, f.count
}

// Merge takes in a shard's Partial.
func (f *Flow) Merge(rows []Row, count int) error {
	f.count += count
	by := f.sink.group
	for _, row := range rows {
		if by == nil && len(row) != len(f.plan.Inputs) || by != nil && len(row) != len(by.keys)+len(by.reducers) {
			return errForeign
		} else if by == nil {
			f.keep(row)
			continue
		}
		states := f.groupOf(row).states
		for i, reducer := range by.reducers {
			other, ok := importState(row[len(by.keys)+i])
			if !ok {
				return errForeign
			}
			f.bytes += reducer.merge(&states[i], other)
		}
	}
	return f.checkSize()
}

// Finish runs the rest of the pipeline. total is the number of rows before the last LIMIT.
func (f *Flow) Finish() (rows []Row, total int, _ error) {
	for f.last < len(f.plan.steps) {
		paged := f.page != nil
		if rows = f.output(); paged {
			total = f.count
		}
		next := f.plan.flowFrom(f.last + 1)
		for _, row := range rows {
			if err := next.Add(row); err != nil {
				return nil, 0, err
			}
		}
		if f = next; paged && f.last == len(f.plan.steps) {
			return f.rows, total, nil
		}
	}
	return f.rows, len(f.rows), nil
}

func (f *Flow) output() []Row {
	if f.page != nil {
		sorted := f.page.Sorted()
		return sorted[min(f.sink.order.offset, len(sorted)):]
	}
	rows := make([]Row, len(f.groups))
	for i, g := range f.groups {
		rows[i] = make(Row, len(*f.sink.group.output))
		at := copy(rows[i], g.keys)
		for j, reducer := range f.sink.group.reducers {
			rows[i][at+j] = reducer.result(&g.states[j])
		}
	}
	return rows
}
