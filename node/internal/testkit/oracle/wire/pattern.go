package wire

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The kinds of pattern. Text holds the pattern as it is written.
const (
	anything     Kind = '?'
	integerRange Kind = 'r' // 90..100, with either end optional
	expression   Kind = '`' // matches the whole text of a string or a double
	errorLike    Kind = 'e' // matches the whole text of an error
)

// Matches reports whether got is the reply that r describes.
func (r Reply) Matches(got Reply) bool {
	switch r.Kind {
	case anything:
		return got.Kind != Error && got.Kind != Closed
	case integerRange:
		low, high, _ := strings.Cut(r.Text, "..")
		return got.Kind == Integer && bound(low, got.Int()) <= got.Int() && got.Int() <= bound(high, got.Int())
	case expression:
		re, err := compileExpression(r.Text)
		return err == nil && slices.Contains([]Kind{Simple, Bulk, Verbatim, Double}, got.Kind) && re.MatchString(got.Text)
	case errorLike:
		re, err := compileExpression(r.Text)
		return err == nil && got.Kind == Error && re.MatchString(got.Text)
	default:
		return r.Kind == got.Kind && r.Text == got.Text && slices.EqualFunc(r.Elements, got.Elements, Reply.Matches)
	}
}

// Updated returns got, with those of r's patterns that still hold in their places.
func (r Reply) Updated(got Reply) Reply {
	if r.Matches(got) {
		return r
	}
	if len(r.Elements) == len(got.Elements) {
		got.Elements = slices.Clone(got.Elements)
		for i, e := range got.Elements {
			got.Elements[i] = r.Elements[i].Updated(e)
		}
	}
	return got
}

func bound(text string, otherwise int64) int64 {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return n
	}
	return otherwise
}

func compileExpression(text string) (*regexp.Regexp, error) {
	return regexp.Compile(`(?s)^(?:` + text + `)$`)
}
