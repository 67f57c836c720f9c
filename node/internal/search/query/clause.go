package query

import (
	"math"
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/data/types/geo"
	"github.com/slotd/slotd/node/internal/search/schema"
	"github.com/slotd/slotd/node/internal/search/text"
)

// field reads a field's name. After an error it returns a field without a type.
func (p *parser) field() *schema.Field {
	t := p.advance()
	f := p.schema.Field(text.Unescape(t.text))
	if f == nil {
		p.fail("Unknown field", t)
		return new(schema.Field)
	}
	return f
}

func (p *parser) expectType(f *schema.Field, wanted schema.Type, name token) {
	if f.Type != wanted {
		p.fail("Expected a "+string(wanted)+" field", name)
	}
}

func (p *parser) leaf(kind Kind, f *schema.Field) *Node {
	n := p.node(kind)
	n.Fields = []*schema.Field{f}
	return n
}

// clause parses a condition that starts with a field.
func (p *parser) clause() *Node {
	name, f := p.token, p.field()
	if t := p.token; t.kind == symbol && strings.ContainsAny(t.text[:1], "=!<>") && !t.is("=>") {
		p.expectType(f, schema.Numeric, name)
		return p.comparison(f)
	}
	if p.token.is("|") || p.token.is(":") && !p.peek().is("{") && !p.peek().is("[") {
		p.expectType(f, schema.Text, name)
		return p.inFields(f)
	}
	if p.expect(":"); p.take("{") {
		p.expectType(f, schema.Tag, name)
		return p.tags(f)
	}
	p.expect("[")
	defer p.expect("]")
	switch {
	case p.token.isWord("VECTOR_RANGE"):
		p.expectType(f, schema.Vector, name)
		return p.vectorRange(f)
	case f.Type == schema.Geo:
		return p.circle(f)
	}
	p.expectType(f, schema.Numeric, name)
	n := p.leaf(Range, f)
	open := p.token.is("(")
	n.Min = p.bound(math.Inf(1))
	if n.Max = n.Min; open || !p.token.is("]") {
		n.Max = p.bound(math.Inf(-1))
	}
	return n
}

func (p *parser) inFields(first *schema.Field) *Node {
	fields := []*schema.Field{first}
	for p.take("|") {
		name, f := p.token, p.field()
		if p.expectType(f, schema.Text, name); !slices.Contains(fields, f) {
			fields = append(fields, f)
		}
	}
	p.expect(":")
	outer := p.scope
	p.scope, p.inField = slices.DeleteFunc(fields, func(f *schema.Field) bool { return !slices.Contains(outer, f) }), true
	grouped := p.token.is("(")
	n := p.unary()
	p.scope, p.inField, p.reaches = outer, false, !grouped
	return n
}

func (p *parser) tags(f *schema.Field) *Node {
	var choices []*Node
	fields := []*schema.Field{f}
	for more := true; more; more = p.take("|") {
		n := p.term(fields, true)
		parts := []string{n.Text}
		for n.Match == Whole && p.token.isValue() && !p.token.hasStar() {
			parts = append(parts, p.term(fields, true).Text)
		}
		n.Text = strings.Join(parts, " ")
		choices = append(choices, n)
	}
	p.expect("}")
	return p.combine(Or, choices)
}

func (p *parser) number() float64 {
	sign := 1.0
	if p.take("-") {
		sign = -1
	}
	t := p.token
	f, ok := number.ParseFloat([]byte(p.value()))
	if !ok || t.hasStar() {
		p.fail("Syntax error: expected a number", t)
	}
	return sign * f
}

// bound reads an end of a range. For one that is excluded, it returns the next number inwards.
func (p *parser) bound(inwards float64) float64 {
	open := p.take("(")
	if p.token.kind == param && strings.HasPrefix(p.Params[p.token.text], "(") {
		t := p.token
		f, ok := ParseBound(p.value(), inwards)
		if !ok {
			p.fail("Syntax error: expected a number", t)
		}
		return f
	}
	f := p.number()
	if open {
		return beyond(f, inwards)
	}
	return f
}

// beyond returns the next number in a direction or, if there is none, NaN, with which a Range is empty.
func beyond(f, direction float64) float64 {
	if f == direction {
		return math.NaN()
	}
	return math.Nextafter(f, direction)
}

// ParseBound reads an end of a Range, such as "5" or "(5". inwards is the infinity on the side of the other end.
func ParseBound(word string, inwards float64) (_ float64, ok bool) {
	word, open := strings.CutPrefix(word, "(")
	f, ok := number.ParseFloat([]byte(word))
	if open {
		f = beyond(f, inwards)
	}
	return f, ok
}

func (p *parser) comparison(f *schema.Field) *Node {
	operator, n := p.advance().text, p.leaf(Range, f)
	value := p.number()
	switch n.Min, n.Max = value, value; operator {
	case ">":
		n.Min, n.Max = beyond(value, math.Inf(1)), math.Inf(1)
	case ">=":
		n.Max = math.Inf(1)
	case "<":
		n.Min, n.Max = math.Inf(-1), beyond(value, math.Inf(-1))
	case "<=":
		n.Min = math.Inf(-1)
	case "!=":
		return p.node(Not, n)
	}
	return n
}

func (p *parser) circle(f *schema.Field) *Node {
	t, n := p.token, p.leaf(Circle, f)
	var ok bool
	if n.Area, ok = NewArea(geo.Point{Longitude: p.number(), Latitude: p.number()}, p.number(), p.value()); !ok {
		p.fail("Invalid geo filter: expected a longitude, a latitude, a radius, and m, km, mi or ft", t)
	}
	return n
}

// NewArea returns the area of a Circle, unless an argument is invalid.
func NewArea(center geo.Point, radius float64, unit string) (_ geo.Area, ok bool) {
	const aroundTheEarth = 5e7
	meters := map[string]float64{"m": 1, "km": 1000, "mi": 1609.34, "ft": 0.3048}[strings.ToLower(unit)]
	return geo.Area{Center: center, Radius: min(radius*meters, aroundTheEarth)}, center.Valid() && radius > 0 && meters > 0
}

func (p *parser) missing() *Node {
	p.advance()
	if p.expect("("); p.token.kind != fieldName {
		p.syntaxError()
	}
	name, f := p.token, p.field()
	if !f.IndexMissing {
		p.fail("'ismissing' requires defining the field with 'INDEXMISSING'", name)
	}
	p.expect(")")
	return p.leaf(Missing, f)
}
