package wire

import (
	"strconv"
	"strings"
)

// minFoldedRun is the length from which a string of one repeated byte is written "x"*n.
const minFoldedRun = 24

// String returns r in the notation that ParseReply reads.
func (r Reply) String() string {
	// An error on its own needs no quotes, since the end of the line ends it.
	if r.Kind == Error && startsWithLetter(r.Text) && isPrintable(r.Text) && !strings.HasSuffix(r.Text, " ") {
		return "-" + r.Text
	}
	return r.nested()
}

func (r Reply) nested() string {
	switch r.Kind {
	case Bulk:
		return quote(r.Text)
	case Simple:
		return "+" + quoteIfNeeded(r.Text)
	case Error, Verbatim:
		return string(r.Kind) + quote(r.Text)
	case Double, Boolean, BigNumber:
		return string(r.Kind) + r.Text
	case NilBulk:
		return "nil"
	case NilArray:
		return "nil-array"
	case Null:
		return "null"
	case Closed:
		return "closed"
	case errorLike:
		return "-`" + r.Text + "`"
	case expression:
		return "`" + r.Text + "`"
	case Array:
		return "[" + r.joinElements() + "]"
	case Map:
		return "{" + r.joinElements() + "}"
	case Set, Push:
		return string(r.Kind) + "[" + r.joinElements() + "]"
	default:
		return r.Text
	}
}

func (r Reply) joinElements() string {
	parts := make([]string, len(r.Elements))
	for i, e := range r.Elements {
		parts[i] = e.nested()
	}
	return strings.Join(parts, " ")
}

// FormatCommand returns args as a line of a transcript would have them.
func FormatCommand(args []string) string {
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = quoteIfNeeded(arg)
	}
	return strings.Join(words, " ")
}

func quoteIfNeeded(s string) string {
	if s == "" || s == "->" || !isPrintable(s) || strings.ContainsAny(s, ` "]}`) || isRun(s) {
		return quote(s)
	}
	return s
}

func quote(s string) string {
	if isRun(s) {
		return strconv.QuoteToASCII(s[:1]) + "*" + strconv.Itoa(len(s))
	}
	return strconv.QuoteToASCII(s)
}

func isRun(s string) bool { return len(s) >= minFoldedRun && strings.Count(s, s[:1]) == len(s) }

func isPrintable(s string) bool {
	return !strings.ContainsFunc(s, func(c rune) bool { return c < ' ' || c > '~' })
}

func startsWithLetter(s string) bool { return s != "" && s[0]|0x20 >= 'a' && s[0]|0x20 <= 'z' }
