package engine

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// Is reports whether an argument is the given word, in any case.
func Is(arg []byte, word string) bool { return spec.Is(arg, word) }

// Arg returns the i-th argument. The command's name is the 0th.
func (c *Call) Arg(i int) []byte { return c.Args[i] }

// ArgIs reports whether there is an i-th argument and it is the given word, in any case.
func (c *Call) ArgIs(i int, word string) bool { return i < len(c.Args) && Is(c.Args[i], word) }

// Int64 parses the i-th argument.
func (c *Call) Int64(i int) (int64, error) {
	n, ok := number.ParseInt(c.Args[i])
	if !ok {
		return 0, ErrNotInteger
	}
	return n, nil
}

// Int parses the i-th argument.
func (c *Call) Int(i int) (int, error) {
	n, err := c.Int64(i)
	return int(n), err
}

// IntBetween parses the i-th argument, which must be from least to most.
func (c *Call) IntBetween(i, least, most int) (int, error) {
	n, err := c.Int(i)
	if err == nil && (n < least || n > most) {
		return 0, Errorf("ERR value is out of range, value must between %d and %d", least, most)
	}
	return n, err
}

// IntAtLeast parses the i-th argument, and returns invalid if it is no integer or is below least.
func (c *Call) IntAtLeast(i, least int, invalid Error) (int, error) {
	n, err := c.Int(i)
	if err != nil || n < least {
		return 0, invalid
	}
	return n, nil
}

// Float parses the i-th argument.
func (c *Call) Float(i int) (float64, error) {
	f, ok := number.ParseFloat(c.Args[i])
	if !ok {
		return 0, ErrNotFloat
	}
	return f, nil
}

// Cursor parses the i-th argument as the cursor of a scan. As in Redis, no text
// is zero and a negative number wraps around.
func (c *Call) Cursor(i int) (uint64, error) {
	text, _, _ := strings.Cut(string(c.Args[i]), "\x00")
	if text == "" {
		return 0, nil
	}
	digits, negative := strings.CutPrefix(text, "-")
	if !negative {
		digits = strings.TrimPrefix(text, "+")
	}
	cursor, err := strconv.ParseUint(digits, 10, 64)
	if err != nil {
		return 0, Error("ERR invalid cursor")
	}
	if negative {
		cursor = -cursor
	}
	return cursor, nil
}

// TimeoutSeconds parses the i-th argument as the timeout of a blocking command.
func (c *Call) TimeoutSeconds(i int) (time.Duration, error) {
	seconds, ok := number.ParseFloat(c.Args[i])
	if !ok {
		return 0, Error("ERR timeout is not a float or out of range")
	}
	ms := math.Ceil(seconds * 1000)
	if ms >= math.MaxInt64 {
		return 0, errTimeoutRange
	}
	return c.timeout(int64(max(ms, -1)))
}

// TimeoutMillis parses the i-th argument as the timeout of a blocking command.
func (c *Call) TimeoutMillis(i int) (time.Duration, error) {
	ms, ok := number.ParseInt(c.Args[i])
	if !ok {
		return 0, Error("ERR timeout is not an integer or out of range")
	}
	return c.timeout(ms)
}

const errTimeoutRange = Error("ERR timeout is out of range")

func (c *Call) timeout(ms int64) (time.Duration, error) {
	switch {
	case ms < 0:
		return 0, Error("ERR timeout is negative")
	case ms > math.MaxInt64-c.Now():
		return 0, errTimeoutRange
	}
	return time.Duration(min(ms, math.MaxInt64/int64(time.Millisecond))) * time.Millisecond, nil
}
