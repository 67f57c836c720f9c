package query

import (
	"fmt"
	"slices"

	"github.com/slotd/slotd/node/internal/search/schema"
	"github.com/slotd/slotd/node/internal/search/text"
)

// The grammar, from the loosest binding to the tightest:
//
//	query  = union [ "=>" "[" KNN ... "]" [ "=>" attributes ] ]
//	union  = all { "|" all }
//	all    = unary { unary }
//	unary  = ( "-" | "~" ) unary | atom { "=>" attributes }
//	atom   = "(" union ")" | "*" | word | phrase | "%" word "%" | "@" field ... | "ismissing(@" field ")"
//
// A stop word parses to a nil node, which its parent leaves out.

type parser struct {
	Options
	schema *schema.Schema
	source string
	token  token
	// scope is the text fields that a word is sought in. inField says that the query has named them.
	scope        []*schema.Field
	inField      bool
	depth, nodes int
	paramBytes   int
	// reaches says that in dialect 1, the last unary would take in the words after it.
	reaches bool
	// After the first error every token is the end.
	err error
}

// Parse parses a query. A parameter is only ever a value, whatever it holds.
func Parse(source string, s *schema.Schema, o Options) (*Query, error) {
	p := &parser{Options: o, schema: s, source: source, scope: o.InFields}
	if o.InFields == nil {
		p.scope = slices.DeleteFunc(slices.Clone(s.Fields), func(f *schema.Field) bool { return f.Type != schema.Text })
	}
	q := new(Query)
	if p.advance(); p.token.kind != end {
		q.Filter = p.union()
	}
	if p.token.is("=>") {
		q.KNN = p.knn()
		q.Distances = append(q.Distances, q.KNN)
	}
	if p.token.kind != end {
		p.syntaxError()
	}
	if q.Filter == nil {
		if q.Filter = p.node(Nothing); q.KNN != nil {
			q.Filter.Kind = All
		}
	}
	q.Filter.Walk(func(n *Node) { p.complete(q, n) })
	return q, p.err
}

func (p *parser) complete(q *Query, n *Node) {
	switch q.HasVectorRange = q.HasVectorRange || n.Kind == VectorRange; {
	case n.Kind == Term && !n.IsTag:
		q.HasText = true
	case n.Kind == And:
		if n.InOrder = n.InOrder || p.InOrder; n.Slop == AnySlop {
			n.Slop = p.Slop
		}
	case n.Kind == VectorRange && n.Vector.As != "":
		if slices.ContainsFunc(q.Distances, func(v *Vector) bool { return v.As == n.Vector.As }) {
			p.fail("Two distances have the same name", token{text: n.Vector.As})
		}
		if len(q.Distances) == MaxDepth {
			p.fail("The query names too many distances", token{text: n.Vector.As})
		} else {
			q.Distances = append(q.Distances, n.Vector)
		}
	}
}

func (p *parser) fail(problem string, at token) {
	if p.err == nil {
		p.err = &Error{Problem: problem, Offset: at.start, Near: at.text}
	}
	p.token = token{start: len(p.source), end: len(p.source)}
}

func (p *parser) syntaxError() { p.fail("Syntax error", p.token) }

func (p *parser) peek() token { return scan(p.source, p.token.end, p.token.kind == fieldName) }

func (p *parser) advance() (taken token) {
	taken, p.token = p.token, p.peek()
	return taken
}

func (p *parser) take(s string) bool {
	found := p.token.is(s)
	if found {
		p.advance()
	}
	return found
}

func (p *parser) expect(s string) {
	if !p.take(s) {
		p.syntaxError()
	}
}

func (p *parser) node(kind Kind, children ...*Node) *Node {
	if p.nodes++; p.nodes > MaxNodes {
		p.fail("The query has too many parts", p.token)
	}
	return &Node{Kind: kind, Children: children, Weight: 1, Slop: AnySlop}
}

func (p *parser) combine(kind Kind, children []*Node) *Node {
	switch children = slices.DeleteFunc(children, func(n *Node) bool { return n == nil }); len(children) {
	case 0:
		return nil
	case 1:
		return children[0]
	}
	return p.node(kind, children...)
}

func (p *parser) union() *Node {
	var choices []*Node
	longest := 0
	for more := true; more; more = p.take("|") {
		parts := []*Node{p.unary()}
		for p.startsUnary() {
			p.refuseInDialect1(p.reaches && (p.inField || p.token.isValue()))
			parts = append(parts, p.unary())
		}
		longest = max(longest, len(parts))
		choices = append(choices, p.combine(And, parts))
		p.refuseInDialect1(longest > 1 && (len(choices) > 1 || p.token.is("|")) || p.reaches && p.token.is("|") && p.peek().isValue())
	}
	return p.combine(Or, choices)
}

func (p *parser) refuseInDialect1(differs bool) {
	if differs && p.Dialect1 {
		p.fail("DIALECT 1 is not supported where it differs from DIALECT 2, so add parentheses", p.token)
	}
}

func (p *parser) startsUnary() bool {
	t := p.token
	return t.kind != end && (t.kind != symbol || t.is("(") || t.is("-") || t.is("~") || t.is("%"))
}

func (p *parser) unary() (n *Node) {
	if p.depth++; p.depth > MaxDepth {
		p.fail("The query is nested too deeply", p.token)
		return nil
	}
	defer func() { p.depth-- }()
	if p.token.is("-") || p.token.is("~") {
		kind := Optional
		if p.advance().is("-") {
			kind = Not
		}
		if n, p.reaches = p.unary(), true; n == nil {
			return nil
		}
		return p.node(kind, n)
	}
	for n = p.atom(); p.token.is("=>") && p.peek().is("{"); {
		p.advance()
		p.attributes(func(name token) { p.nodeAttribute(n, name) })
	}
	return n
}

func (p *parser) atom() *Node {
	p.reaches = false
	switch t := p.token; {
	case p.take("("):
		n := p.union()
		p.expect(")")
		p.reaches = false
		return n
	case t.is("*") && !p.inField:
		p.advance()
		return p.node(All)
	case t.is("%"):
		return p.fuzzy()
	case t.kind == fieldName && !p.inField:
		return p.clause()
	case t.isWord("ismissing") && p.peek().is("(") && !p.inField:
		return p.missing()
	case t.kind == quoted && !t.hasStar():
		if p.QuotesGroup && p.source[t.start] == '\'' && t.text != "" {
			return p.quotedGroup()
		}
		return p.phrase()
	case t.isValue() || t.kind == pattern:
		n := p.term(p.scope, false)
		if n.Match == Whole && t.kind != param && p.isStopWord(n.Text) {
			return nil
		}
		return n
	}
	p.syntaxError()
	return nil
}

func (p *parser) isStopWord(word string) bool { return !p.NoStopWords && p.schema.StopWords[word] }

// value returns the text of a token that isValue.
func (p *parser) value() string {
	t := p.token
	if !t.isValue() {
		p.syntaxError()
		return ""
	}
	if p.advance(); t.kind != param {
		return text.Unescape(t.text)
	}
	value, found := p.Params[t.text]
	if !found {
		p.fail("No such parameter", t)
	} else if p.paramBytes += len(value); p.paramBytes > maxParamBytes {
		p.fail(fmt.Sprintf("The parameters stand for more than %d MiB", maxParamBytes>>20), t)
	}
	return value
}

func (p *parser) quotedGroup() *Node {
	whole, t := p.source, p.token
	p.source = whole[:t.end-1]
	p.token = scan(p.source, t.start+1, false)
	n := p.union()
	if p.token.kind != end {
		p.syntaxError()
	}
	if p.reaches = false; p.err == nil {
		p.source, p.token = whole, scan(whole, t.end, false)
	}
	return n
}

func (p *parser) term(fields []*schema.Field, isTag bool) *Node {
	t, n := p.token, p.node(Term)
	n.Fields, n.IsTag, n.Verbatim = fields, isTag, p.Verbatim
	switch {
	case t.kind == pattern:
		n.Text, n.Match = p.advance().text, Pattern
		if name := scan(t.text, 0, false); name.kind == param && name.start == 0 && name.end == len(t.text) && !name.hasStar() {
			var found bool
			if n.Text, found = p.Params[name.text]; !found {
				p.fail("No such parameter", t)
			}
		}
		if len(n.Text) > maxFuzzyBytes {
			p.fail("The pattern is too long", t)
		}
	case t.starBefore && t.starAfter:
		n.Text, n.Match = p.value(), Infix
	case t.starBefore:
		n.Text, n.Match = p.value(), Suffix
	case t.starAfter:
		n.Text, n.Match = p.value(), Prefix
	default:
		if n.Text = p.value(); n.Text == "" && !slices.ContainsFunc(fields, func(f *schema.Field) bool { return f.IndexEmpty }) {
			p.fail("Use `INDEXEMPTY` in field creation in order to index and query for empty strings", t)
		}
	}
	if !isTag || !fields[0].CaseSensitive {
		n.Text = text.Fold(n.Text)
	}
	return n
}

func (p *parser) phrase() *Node {
	if p.token.text == "" {
		return p.term(p.scope, false)
	}
	var terms []*Node
	for word := range text.Words(p.advance().text) {
		if !p.isStopWord(word) && p.err == nil {
			n := p.node(Term)
			n.Fields, n.Text, n.Verbatim = p.scope, word, true
			terms = append(terms, n)
		}
	}
	n := p.combine(And, terms)
	if n != nil {
		n.Slop, n.InOrder = 0, true
	}
	return n
}

func (p *parser) fuzzy() *Node {
	const maxEdits = 3
	n := p.node(Term)
	for n.Edits < maxEdits && p.take("%") {
		n.Edits++
	}
	t := p.token
	if n.Fields, n.Match, n.Text = p.scope, Fuzzy, text.Fold(p.value()); t.hasStar() {
		p.fail("Syntax error", t)
	} else if len(n.Text) > maxFuzzyBytes {
		p.fail("The fuzzy term is too long", t)
	}
	for range n.Edits {
		p.expect("%")
	}
	return n
}
