package query

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/slotd/slotd/node/internal/search/schema"
)

func (p *parser) knn() *Vector {
	p.advance()
	if p.expect("["); !p.token.isWord("KNN") {
		p.fail("Syntax error: expected KNN", p.token)
	}
	p.advance()
	k := p.integer(0, MaxResults)
	if p.token.kind != fieldName {
		p.syntaxError()
	}
	name, f := p.token, p.field()
	p.expectType(f, schema.Vector, name)
	v := p.target(f)
	for v.K, v.As = k, "__"+f.Name+"_score"; p.token.kind == word; {
		if name := p.advance(); name.isWord("AS") {
			p.nameDistance(v)
		} else {
			p.vectorAttribute(v, name, true)
		}
	}
	if p.expect("]"); p.take("=>") {
		p.attributes(func(name token) { p.vectorAttribute(v, name, true) })
	}
	return v
}

func (p *parser) vectorRange(f *schema.Field) *Node {
	p.advance()
	radius := p.nonNegative()
	n := p.leaf(VectorRange, f)
	n.Vector = p.target(f)
	n.Vector.Radius = radius
	return n
}

func (p *parser) target(f *schema.Field) *Vector {
	const maxNodesForVector = MaxNodes / 1000 // each is a search of its own
	t, v := p.token, &Vector{Field: f, EF: f.EFRuntime, Epsilon: f.Epsilon}
	if p.nodes += maxNodesForVector; t.kind != param {
		p.fail("Syntax error: expected a parameter that holds the vector", t)
	}
	if v.Target = p.value(); len(v.Target) != f.Vector.BlobBytes() {
		p.fail(fmt.Sprintf("Error parsing vector similarity query: query vector blob size (%d) does not match index's expected size (%d)",
			len(v.Target), f.Vector.BlobBytes()), t)
	}
	return v
}

func (p *parser) nameDistance(v *Vector) {
	t := p.token
	if v.As = p.value(); p.schema.Field(v.As) != nil {
		p.fail("The name of the distance already exists in the schema", t)
	} else if v.As == "" {
		p.fail("The name of the distance is empty", t)
	}
}

func (p *parser) integer(least, most int) int {
	t := p.token
	n, err := strconv.Atoi(p.value())
	if err != nil || n < least || n > most {
		p.fail(fmt.Sprintf("Syntax error: expected an integer from %d to %d", least, most), t)
	}
	return n
}

func (p *parser) nonNegative() float64 {
	t := p.token
	f := p.number()
	if f < 0 {
		p.fail("Syntax error: expected a number that is not negative", t)
	}
	return f
}

// attributes parses "{$name: value; ...}", and has read take each value.
func (p *parser) attributes(read func(name token)) {
	for p.expect("{"); p.token.kind == param; {
		name := p.advance()
		p.expect(":")
		if read(name); !p.take(";") {
			break
		}
	}
	p.expect("}")
}

func (p *parser) nodeAttribute(n *Node, name token) {
	if n == nil { // a stop word
		n = new(Node)
	}
	switch attribute := strings.ToLower(name.text); {
	case attribute == "weight":
		n.Weight = p.nonNegative()
	case attribute == "slop":
		n.Slop = p.integer(AnySlop, math.MaxInt32)
	case attribute == "inorder":
		t := p.token
		var err error
		if n.InOrder, err = strconv.ParseBool(p.value()); err != nil {
			p.fail("Syntax error: expected true or false", t)
		}
	case n.Kind == VectorRange:
		p.vectorAttribute(n.Vector, name, false)
	default:
		p.fail("The attribute is not supported", name)
	}
}

func (p *parser) vectorAttribute(v *Vector, name token, isKNN bool) {
	switch attribute := strings.ToLower(name.text); {
	case attribute == "yield_distance_as":
		p.nameDistance(v)
	case attribute == "ef_runtime" && isKNN:
		v.EF = p.integer(1, schema.MaxEF)
	case attribute == "epsilon" && !isKNN:
		v.Epsilon = p.nonNegative()
	case attribute == "hybrid_policy":
		t, policy := p.token, strings.ToUpper(p.value())
		if v.Exact = policy == "ADHOC_BF"; !v.Exact && policy != "BATCHES" {
			p.fail("Syntax error: expected ADHOC_BF or BATCHES", t)
		}
	case attribute == "batch_size": // a filtered search takes as many candidates at once
		v.EF = max(v.EF, p.integer(1, schema.MaxEF))
	default:
		p.fail("The attribute is not supported", name)
	}
}
