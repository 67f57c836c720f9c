package wire

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// maxUnfolded bounds what "x"*n may stand for.
const maxUnfolded = 16 << 20

var (
	integerSyntax = regexp.MustCompile(`^-?\d+$`)
	rangeSyntax   = regexp.MustCompile(`^(-?\d+)?\.\.(-?\d+)?$`)
	repeatSyntax  = regexp.MustCompile(`^\*\d+`)
)

// ParseReply reads the notation that Reply.String writes.
func ParseReply(s string) (Reply, error) {
	s = strings.TrimSpace(s)
	if text, ok := strings.CutPrefix(s, "-"); ok && startsWithLetter(text) {
		return Reply{Kind: Error, Text: text}, nil
	}
	r, rest, err := cutReply(s, 0)
	if err == nil && rest != "" {
		err = fmt.Errorf("%q follows the reply", rest)
	}
	return r, err
}

func cutReply(s string, depth int) (r Reply, rest string, err error) {
	switch {
	case s == "":
		return r, "", errors.New("the reply is incomplete")
	case depth > maxDepth:
		return r, "", fmt.Errorf("the reply is nested more than %d deep", maxDepth)
	case s[0] == '[':
		return cutElements(Array, s[1:], "]", depth)
	case s[0] == '{':
		return cutElements(Map, s[1:], "}", depth)
	case strings.HasPrefix(s, "~["), strings.HasPrefix(s, ">["):
		return cutElements(Kind(s[0]), s[2:], "]", depth)
	case strings.HasPrefix(s, "-`"):
		r, rest, err = cutReply(s[1:], depth)
		r.Kind = errorLike
		return r, rest, err
	case s[0] == '`':
		text, rest, closed := strings.Cut(s[1:], "`")
		if !closed {
			return r, "", errors.New("a ` is not closed")
		}
		_, err = compileExpression(text)
		return Reply{Kind: expression, Text: text}, rest, err
	case s[0] == '"':
		r.Kind = Bulk
		r.Text, rest, err = CutQuoted(s)
		return r, rest, err
	case strings.ContainsAny(s[:1], "+-=") && strings.HasPrefix(s[1:], `"`):
		r.Kind = Kind(s[0])
		r.Text, rest, err = CutQuoted(s[1:])
		return r, rest, err
	}
	end := strings.IndexAny(s+" ", " ]}")
	r, err = parseWord(s[:end])
	return r, s[end:], err
}

func cutElements(kind Kind, s, closer string, depth int) (Reply, string, error) {
	r := Reply{Kind: kind}
	for {
		s = strings.TrimLeft(s, " ")
		if rest, done := strings.CutPrefix(s, closer); done {
			return r, rest, nil
		}
		element, rest, err := cutReply(s, depth+1)
		if err != nil {
			return r, "", err
		}
		r.Elements, s = append(r.Elements, element), rest
	}
}

func parseWord(word string) (Reply, error) {
	for _, kind := range []Kind{NilBulk, NilArray, Null, Closed} {
		if r := (Reply{Kind: kind}); word == r.String() {
			return r, nil
		}
	}
	switch {
	case word == "?":
		return Reply{Kind: anything, Text: word}, nil
	case integerSyntax.MatchString(word):
		return Reply{Kind: Integer, Text: word}, nil
	case rangeSyntax.MatchString(word):
		return Reply{Kind: integerRange, Text: word}, nil
	case len(word) > 1 && strings.ContainsAny(word[:1], "+,#("):
		return Reply{Kind: Kind(word[0]), Text: word[1:]}, nil
	}
	return Reply{}, fmt.Errorf("%q is not a reply; a bulk string needs quotes", word)
}

// CutQuoted takes a string in Go's syntax off the front of s, repeated if *n follows it.
func CutQuoted(s string) (text, rest string, err error) {
	quoted, err := strconv.QuotedPrefix(s)
	if err != nil {
		return "", "", fmt.Errorf("badly quoted string at %.20s", s)
	}
	text, err = strconv.Unquote(quoted)
	rest = s[len(quoted):]
	repeat := repeatSyntax.FindString(rest)
	if err != nil || repeat == "" {
		return text, rest, err
	}
	count, err := strconv.Atoi(repeat[1:])
	if err != nil || count > maxUnfolded/max(len(text), 1) {
		return "", "", fmt.Errorf("%s%s is longer than %d bytes", quoted, repeat, maxUnfolded)
	}
	return strings.Repeat(text, count), rest[len(repeat):], nil
}
