package query

import (
	"fmt"
	"strings"

	"github.com/slotd/slotd/node/internal/search/text"
)

// Explain shows how a query has been understood, one condition on a line.
func (q *Query) Explain() string {
	var b strings.Builder
	if v := q.KNN; v != nil {
		b.WriteString("VECTOR {\n")
		q.Filter.explain(&b, "  ")
		fmt.Fprintf(&b, "} => {K=%d nearest vectors in @%s, yields distance as `%s`}\n", v.K, v.Field.Name, v.As)
	} else {
		q.Filter.explain(&b, "")
	}
	return b.String()
}

func (n *Node) explain(b *strings.Builder, indent string) {
	if n.Kind == Term && n.Match == Whole && !n.IsTag && !n.Verbatim { // a word also stands for those with its stem
		inner := indent + "  " + n.fieldsLabel()
		fmt.Fprintf(b, "%sUNION {\n%s:%s\n%s:+%.256s(expanded)\n%s}", indent, inner, n.termLabel(), inner, text.Stem(n.Text), indent)
	} else {
		b.WriteString(indent + n.label())
	}
	if len(n.Children) > 0 {
		b.WriteString(" {\n")
		for _, child := range n.Children {
			child.explain(b, indent+"  ")
		}
		b.WriteString(indent + "}")
	}
	if n.Weight != 1 {
		fmt.Fprintf(b, " => {$weight: %g}", n.Weight)
	}
	b.WriteString("\n")
}

func (n *Node) fieldsLabel() string {
	const maxNamed = 8
	var names []string
	for _, f := range n.Fields[:min(len(n.Fields), maxNamed)] {
		names = append(names, fmt.Sprintf("%.64s", f.Name))
	}
	if len(n.Fields) > maxNamed {
		names = append(names, "...")
	}
	return "@" + strings.Join(names, "|")
}

func (n *Node) label() string {
	switch field := n.fieldsLabel(); n.Kind {
	case All:
		return "<WILDCARD>"
	case And:
		if n.Slop == 0 && n.InOrder {
			return "EXACT"
		} else if n.Slop != AnySlop || n.InOrder {
			return fmt.Sprintf("INTERSECT(slop %d, inorder %t)", n.Slop, n.InOrder)
		}
		return "INTERSECT"
	case Or:
		return "UNION"
	case Not:
		return "NOT"
	case Optional:
		return "OPTIONAL"
	case Term:
		if n.IsTag {
			return "TAG:" + field + " {" + n.termLabel() + "}"
		}
		return field + ":" + n.termLabel()
	case Range:
		return fmt.Sprintf("NUMERIC {%v <= %s <= %v}", n.Min, field, n.Max)
	case Circle:
		return fmt.Sprintf("GEO %s:{%v,%v --> %v m}", field, n.Area.Center.Longitude, n.Area.Center.Latitude, n.Area.Radius)
	case Missing:
		return "ISMISSING{" + field + "}"
	case VectorRange:
		return fmt.Sprintf("VECTOR {within %v in %s}", n.Vector.Radius, field)
	default:
		return "<empty>"
	}
}

func (n *Node) termLabel() string {
	word := fmt.Sprintf("%.256s", n.Text)
	if n.Match != Whole {
		return [...]string{Prefix: "PREFIX", Suffix: "SUFFIX", Infix: "INFIX", Pattern: "WILDCARD", Fuzzy: "FUZZY"}[n.Match] + "{" + word + "}"
	}
	return word
}
