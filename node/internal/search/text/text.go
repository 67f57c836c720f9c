// Package text splits text into the words that an index holds, and compares words.
package text

import (
	"iter"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/blevesearch/snowballstem"
	"github.com/blevesearch/snowballstem/english"
)

const (
	// MinStemmed is the length of a document's shortest word that is stemmed.
	MinStemmed = 4
	maxStemmed = 256
)

// IsWordByte reports whether a byte is part of a word without being escaped.
func IsWordByte(c byte) bool {
	return c >= utf8.RuneSelf || c|0x20 >= 'a' && c|0x20 <= 'z' || c >= '0' && c <= '9' || c == '_'
}

// Words yields the words of a text in lower case. Punctuation and white space divide them, unless a backslash comes first.
func Words(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for end := 0; end < len(text); end++ {
			start := end
			for ; end < len(text) && (IsWordByte(text[end]) || text[end] == '\\'); end++ {
				if text[end] == '\\' && end+1 < len(text) {
					end++
				}
			}
			if word := Unescape(text[start:end]); word != "" && !yield(Fold(word)) {
				return
			}
		}
	}
}

// Unescape removes each backslash, and keeps the byte after it.
func Unescape(word string) string {
	if !strings.Contains(word, `\`) {
		return word
	}
	plain := make([]byte, 0, len(word))
	for i := 0; i < len(word); i++ {
		if word[i] == '\\' {
			i++
		}
		if i < len(word) {
			plain = append(plain, word[i])
		}
	}
	return string(plain)
}

// Fold returns a word in lower case. Bytes that are not UTF-8 stay as they are.
func Fold(word string) string {
	if utf8.ValidString(word) {
		return strings.ToLower(word)
	}
	folded := make([]byte, 0, len(word))
	for word != "" {
		r, size := utf8.DecodeRuneInString(word)
		if r == utf8.RuneError {
			folded = append(folded, word[:size]...)
		} else {
			folded = utf8.AppendRune(folded, unicode.ToLower(r))
		}
		word = word[size:]
	}
	return string(folded)
}

// Stem returns the stem of an English word in lower case.
func Stem(word string) string {
	if len(word) > maxStemmed || !utf8.ValidString(word) {
		return word
	}
	env := snowballstem.NewEnv(word)
	english.Stem(env)
	return env.Current()
}

// StopWords is the words that are neither indexed nor searched for.
type StopWords map[string]bool

// NewStopWords returns a set of words.
func NewStopWords(words []string) StopWords {
	set := StopWords{}
	for _, word := range words {
		set[Fold(word)] = true
	}
	return set
}

// DefaultStopWords returns those of an index that names none.
func DefaultStopWords() StopWords {
	return NewStopWords(strings.Fields("a an and are as at be but by for if in into is it no not of on or such " +
		"that the their then there these they this to was will with"))
}

// Nearness tests words for being a few edits from one word. It keeps its buffer between tests.
type Nearness struct {
	word  []rune
	edits int
	row   []int
}

// NewNearness returns a test for a Levenshtein distance of at most edits.
func NewNearness(word string, edits int) *Nearness {
	runes := []rune(word)
	return &Nearness{word: runes, edits: edits, row: make([]int, len(runes)+1)}
}

// Matches reports whether another word is near enough.
func (n *Nearness) Matches(other string) bool {
	if excess := utf8.RuneCountInString(other) - len(n.word); max(excess, -excess) > n.edits {
		return false
	}
	for i := range n.row {
		n.row[i] = i
	}
	for _, r := range other {
		diagonal := n.row[0]
		n.row[0]++
		for i, wanted := range n.word {
			if r != wanted {
				diagonal++
			}
			n.row[i+1], diagonal = min(diagonal, n.row[i]+1, n.row[i+1]+1), n.row[i+1]
		}
		if slices.Min(n.row) > n.edits {
			return false
		}
	}
	return n.row[len(n.word)] <= n.edits
}
