// Package aggregate runs the pipeline of FT.AGGREGATE.
//
// Each shard feeds its documents' rows to a Flow, which takes them as far as it
// can alone: through APPLY and FILTER, and then into partial groups or a sorted
// page. The node that was asked feeds what the shards send to one more Flow.
package aggregate

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/slotd/slotd/node/internal/search/expr"
	"github.com/slotd/slotd/node/internal/search/internal/words"
	"github.com/slotd/slotd/node/internal/search/schema"
)

// The limits on a pipeline.
const (
	maxSteps = 1024
	// MaxColumns is the most properties of a row.
	MaxColumns = 4096
	// defaultRows is how many rows a SORTBY keeps without MAX or LIMIT.
	defaultRows = 10
)

// The properties that are not fields.
const (
	KeyProperty   = "__key"
	ScoreProperty = "__score"
)

// Row has a value for each column.
type Row = []expr.Value

// Column is a property of the rows before any GROUPBY.
type Column struct {
	Name string
	// Source is the name of what fills it: a field, a path, a distance or a property. It is empty for the result of APPLY.
	Source string
	// Implied says that no LOAD names it.
	Implied bool
	// All marks the column of LOAD *, which is a list of names and values.
	All bool
}

// Plan is a pipeline. Read builds it, and Bind completes it.
type Plan struct {
	Inputs []Column
	// Outputs names the columns of the result.
	Outputs []Column

	steps   []step
	binders []func() error
	// order is the one SORTBY and LIMIT since the last GROUPBY.
	order   *ordering
	schema  *schema.Schema
	params  map[string]string
	check   func() error
	grouped bool
	// columns are those that the step being bound sees.
	columns *[]Column
}

// step has one of its fields set.
type step struct {
	apply, filter expr.Expr
	column        int // of apply
	group         *grouping
	order         *ordering
}

type sortKey struct {
	column     int
	descending bool
}

type ordering struct {
	keys          []sortKey
	sorts         bool
	offset, count int
}

// Read reads one step, and reports false if the option is none.
func (p *Plan) Read(option string, r *words.Reader) (known bool) {
	switch option {
	case "LOAD":
		p.readLoad(r)
	case "APPLY", "FILTER":
		p.readExpression(r, option == "APPLY")
	case "GROUPBY":
		p.readGroup(r)
	case "SORTBY":
		p.readSort(r)
	case "LIMIT":
		o := p.ordering()
		o.offset, o.count = r.Int(0, math.MaxInt32), r.Int(0, math.MaxInt)
	default:
		return false
	}
	if len(p.binders) > maxSteps {
		r.Failf("A pipeline cannot have more than %d steps", maxSteps)
	}
	return true
}

// Bind resolves the names of the steps. given are the properties that rows have without LOAD.
// Flows call check often, from any goroutine, and end with its error.
func (p *Plan) Bind(s *schema.Schema, given []string, params map[string]string, check func() error) error {
	p.schema, p.params, p.check, p.columns = s, params, check, &p.Inputs
	for _, name := range given {
		p.Inputs = append(p.Inputs, Column{Name: name, Source: name})
	}
	for _, bind := range p.binders {
		if err := bind(); err != nil {
			return err
		}
	}
	p.Outputs = *p.columns
	return nil
}

func (p *Plan) find(name string) int {
	return slices.IndexFunc(*p.columns, func(c Column) bool { return c.Name == name && !c.All })
}

func (p *Plan) addColumn(c Column) (int, error) {
	if len(*p.columns) == MaxColumns {
		return 0, fmt.Errorf("A row cannot have more than %d properties", MaxColumns)
	}
	*p.columns = append(*p.columns, c)
	return len(*p.columns) - 1, nil
}

// column finds a property, and loads it if it is a field.
func (p *Plan) column(name string) (int, error) {
	if i := p.find(name); i >= 0 {
		return i, nil
	}
	loadsAll := slices.ContainsFunc(p.Inputs, func(c Column) bool { return c.All })
	if p.grouped || p.schema.Field(name) == nil && name != KeyProperty && !loadsAll {
		return 0, fmt.Errorf("Property `%.128s` not loaded nor in schema", name)
	}
	return p.addColumn(Column{Name: name, Source: name, Implied: !loadsAll})
}

func (p *Plan) load(c Column) {
	p.binders = append(p.binders, func() (err error) {
		if i := p.find(c.Name); p.grouped {
			err = fmt.Errorf("LOAD cannot be applied after projectors or reducers")
		} else if i < 0 || c.All {
			_, err = p.addColumn(c)
		} else {
			p.Inputs[i].Implied = false
		}
		return err
	})
}

func (p *Plan) readLoad(r *words.Reader) {
	if r.Take("*") {
		p.load(Column{All: true})
		return
	}
	r.Within(func(r *words.Reader) {
		for r.More() {
			c := Column{Source: strings.TrimPrefix(r.Next(), "@")}
			if c.Name = c.Source; r.Take("AS") {
				c.Name = r.Next()
			}
			p.load(c)
		}
	})
}

func (p *Plan) readExpression(r *words.Reader, applies bool) {
	source, at := r.Next(), len(p.steps)
	name := source
	if applies && r.Take("AS") {
		name = r.Next()
	}
	p.steps = append(p.steps, step{})
	p.binders = append(p.binders, func() error {
		s := &p.steps[at]
		e, err := expr.Parse(source, expr.Scope{Column: p.column, Params: p.params, Check: p.check})
		if !applies || err != nil {
			s.filter = e
			return err
		}
		if s.apply, s.column = e, p.find(name); s.column < 0 {
			s.column, err = p.addColumn(Column{Name: name})
		}
		return err
	})
}

func (p *Plan) ordering() *ordering {
	if p.order == nil {
		p.order = &ordering{count: defaultRows}
		p.steps = append(p.steps, step{order: p.order})
	}
	return p.order
}

func (p *Plan) readSort(r *words.Reader) {
	if p.order != nil && p.order.sorts {
		r.Failf("Multiple SORTBY steps are not allowed. Sort multiple fields in a single step")
	} else if p.order != nil { // a LIMIT that came first applies to the sorted rows
		at := slices.IndexFunc(p.steps, func(s step) bool { return s.order == p.order })
		p.steps[at] = step{}
		p.steps = append(p.steps, step{order: p.order})
	}
	o := p.ordering()
	o.sorts = true
	r.Within(func(r *words.Reader) {
		for r.More() {
			name, descending := propertyName(r), readDirection(r)
			p.binders = append(p.binders, func() error {
				column, err := p.column(name)
				o.keys = append(o.keys, sortKey{column, descending})
				return err
			})
		}
	})
	if r.Take("MAX") {
		if most := r.Int(0, math.MaxInt); most > 0 {
			o.count = most
		}
	}
}

func propertyName(r *words.Reader) string { return strings.TrimPrefix(r.Next(), "@") }

func readDirection(r *words.Reader) (descending bool) { return !r.Take("ASC") && r.Take("DESC") }

func (p *Plan) readGroup(r *words.Reader) {
	g, names := new(grouping), []string(nil)
	r.Within(func(r *words.Reader) {
		for r.More() {
			names = append(names, propertyName(r))
		}
	})
	for r.Take("REDUCE") {
		g.reducers = append(g.reducers, readReducer(r))
	}
	p.steps, p.order = append(p.steps, step{group: g}), nil
	p.binders = append(p.binders, func() error { return p.bindGroup(g, names) })
}

func (p *Plan) bindGroup(g *grouping, names []string) error {
	for _, name := range names {
		column, err := p.column(name)
		if err != nil {
			return err
		}
		g.keys = append(g.keys, column)
	}
	for _, reducer := range g.reducers {
		if err := reducer.bind(p); err != nil {
			return err
		}
		names = append(names, reducer.name)
	}
	p.columns, p.grouped, g.output = new([]Column), true, nil
	for _, name := range names {
		if p.find(name) >= 0 {
			return fmt.Errorf("Property `%.128s` specified more than once", name)
		} else if _, err := p.addColumn(Column{Name: name}); err != nil {
			return err
		}
	}
	g.output = p.columns
	return nil
}
