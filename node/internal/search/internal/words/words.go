// Package words reads the arguments of a search command.
package words

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/number"
)

// Reader takes arguments in order. After its first error it gives only zero values.
type Reader struct {
	rest   []string
	option string // the last that Option returned
	err    error
}

// NewReader returns a reader of some arguments.
func NewReader(words []string) *Reader { return &Reader{rest: words} }

// Err returns the first error.
func (r *Reader) Err() error { return r.err }

// Fail ends the reading with an error, unless there has been one. err may be nil.
func (r *Reader) Fail(err error) {
	if r.err == nil && err != nil {
		r.err, r.rest = err, nil
	}
}

// Failf is Fail with a message.
func (r *Reader) Failf(format string, args ...any) { r.Fail(fmt.Errorf(format, args...)) }

// Unsupported refuses something that Redis has.
func (r *Reader) Unsupported(what string) { r.Failf("%.64s is not supported", what) }

// More reports whether an argument is left.
func (r *Reader) More() bool { return len(r.rest) > 0 }

// Take skips the next argument if it is a keyword, and reports whether it was.
func (r *Reader) Take(keyword string) bool {
	if !r.More() || !strings.EqualFold(r.rest[0], keyword) {
		return false
	}
	r.option, r.rest = keyword, r.rest[1:]
	return true
}

// Option returns the next argument in upper case. Later errors name it.
func (r *Reader) Option() string {
	r.option = strings.ToUpper(r.Next())
	return r.option
}

// Next returns the next argument.
func (r *Reader) Next() (word string) {
	if !r.More() {
		r.bad("an argument is missing")
		return ""
	}
	word, r.rest = r.rest[0], r.rest[1:]
	return word
}

func (r *Reader) bad(why string) { r.Failf("Bad arguments for %.64s: %s", r.option, why) }

// Int returns the next argument, which is an integer within two bounds.
func (r *Reader) Int(least, most int) int {
	word := r.Next()
	n, err := strconv.Atoi(word)
	if err != nil || n < least || n > most {
		r.bad(fmt.Sprintf("%.64q is not an integer from %d to %d", word, least, most))
		return least
	}
	return n
}

// Float is Int for any number.
func (r *Reader) Float(least, most float64) float64 {
	word := r.Next()
	f, ok := number.ParseFloat([]byte(word))
	if !ok || f < least || f > most {
		r.bad(fmt.Sprintf("%.64q is not a number from %g to %g", word, least, most))
		return least
	}
	return f
}

// List returns the arguments that follow their count. It is not nil.
func (r *Reader) List() []string {
	n := r.Int(0, math.MaxInt32)
	if n > len(r.rest) {
		r.bad("there are fewer arguments than their count says")
	}
	if r.err != nil || n == 0 {
		return []string{}
	}
	list := r.rest[:n:n]
	r.rest = r.rest[n:]
	return list
}

// Within has read take the arguments of a List, all of them.
func (r *Reader) Within(read func(*Reader)) {
	inner := &Reader{rest: r.List(), option: r.option}
	if read(inner); inner.More() {
		inner.bad(fmt.Sprintf("unexpected %.64q", inner.rest[0]))
	}
	r.Fail(inner.err)
}
