// Package query parses the query language of FT.SEARCH and FT.AGGREGATE, which is Redis's dialect 2.
package query

import (
	"fmt"

	"github.com/slotd/slotd/node/internal/data/types/geo"
	"github.com/slotd/slotd/node/internal/search/schema"
)

// The limits on a query.
const (
	MaxDepth = 128
	MaxNodes = 100_000
	// MaxResults is the most documents that KNN or LIMIT may ask for.
	MaxResults = 1_000_000
	// maxFuzzyBytes bounds a word that is compared with every word of a field.
	maxFuzzyBytes = 256
	// maxParamBytes bounds the values of parameters, of which each use may make a copy.
	maxParamBytes = 64 << 20
)

// Kind says what a Node matches.
type Kind uint8

// The kinds.
const (
	// All and Nothing match every document and none.
	All Kind = iota
	Nothing
	And
	Or
	Not
	// Optional matches every document. Its child only adds to scores.
	Optional
	// Term is a word or a tag.
	Term
	Range
	Circle
	Missing
	VectorRange
)

// Match says how a Term is compared.
type Match uint8

// The ways to compare.
const (
	Whole Match = iota
	Prefix
	Suffix
	Infix
	// Pattern has the wildcards * and ?, and backslashes.
	Pattern
	Fuzzy
)

// AnySlop lets the words of an And be any distance apart.
const AnySlop = -1

// Node is a condition on a document.
type Node struct {
	Kind     Kind
	Children []*Node
	Weight   float64
	// Fields are those that a Term may be in, and the one that another leaf concerns.
	Fields []*schema.Field

	// Slop is how many other words may lie among those of an And.
	Slop    int
	InOrder bool

	Text     string
	Match    Match
	Edits    int
	Verbatim bool // it is not stemmed
	IsTag    bool

	// Min and Max are the ends of a Range, and belong to it.
	Min, Max float64
	Area     geo.Area
	Vector   *Vector
}

// Vector is a search for nearby vectors.
type Vector struct {
	Field *schema.Field
	// Target is a vector as the client has sent it.
	Target string
	// As names the distance in the results, unless it is empty.
	As              string
	K, EF           int
	Radius, Epsilon float64
	Exact           bool
}

// Query is a parsed query.
type Query struct {
	Filter *Node
	// KNN, unless nil, picks the nearest of the documents that pass the filter.
	KNN *Vector
	// Distances are the searches whose distances have names, with KNN first.
	Distances []*Vector
	// HasText says that some words can give documents different scores.
	HasText bool
	// HasVectorRange says that the filter depends on the content of vectors.
	HasVectorRange bool
}

// Options are the arguments of a command that bear on its query.
type Options struct {
	Params   map[string]string
	Verbatim bool
	// NoStopWords searches for stop words too, and so finds nothing for them.
	NoStopWords bool
	// InFields, unless nil, are the only text fields to search.
	InFields []*schema.Field
	Slop     int
	InOrder  bool
	// Dialect1 refuses what that dialect reads in another way.
	Dialect1 bool
	// QuotesGroup reads single quotes as parentheses. Dialect 1 has no phrases in them.
	QuotesGroup bool
}

// Error is a fault in a query.
type Error struct {
	Problem string
	Offset  int
	Near    string
}

func (e *Error) Error() string {
	return fmt.Sprintf("%s at offset %d near %.64s", e.Problem, e.Offset, e.Near)
}

// Walk visits a node and all below it.
func (n *Node) Walk(visit func(*Node)) {
	visit(n)
	for _, child := range n.Children {
		child.Walk(visit)
	}
}
