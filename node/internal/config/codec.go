package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A codec converts between a setting's text and its type. Its errors are
// worded as Redis words them, because CONFIG SET passes them on to clients.
type codec[T any] struct {
	syntax string
	// manyWords is set when a redis.conf line may give the text as several words.
	manyWords bool
	// parse leaves *dst alone when it fails, and never writes into a slice
	// that *dst holds: published configurations share them.
	parse  func(dst *T, text string) error
	format func(T) string
}

var boolean = codec[bool]{
	syntax: "`yes`, `no`",
	parse: func(dst *bool, text string) error {
		yes := strings.EqualFold(text, "yes")
		if !yes && !strings.EqualFold(text, "no") {
			return errors.New("argument must be 'yes' or 'no'")
		}
		*dst = yes
		return nil
	},
	format: func(yes bool) string {
		if yes {
			return "yes"
		}
		return "no"
	},
}

var anyText = checkedText("text", func(string) error { return nil })

func checkedText(syntax string, check func(string) error) codec[string] {
	return codec[string]{
		syntax: syntax,
		parse: func(dst *string, text string) error {
			if err := check(text); err != nil {
				return err
			}
			*dst = text
			return nil
		},
		format: func(text string) string { return text },
	}
}

// oneOf numbers the names from zero.
func oneOf[T ~uint8](names ...string) codec[T] {
	return codec[T]{
		syntax: "`" + strings.Join(names, "`, `") + "`",
		parse: func(dst *T, text string) error {
			i := slices.Index(names, strings.ToLower(text))
			if i < 0 {
				return notOneOf(names)
			}
			*dst = T(i)
			return nil
		},
		format: func(v T) string { return names[v] },
	}
}

// or makes a codec read other words, which are given in lower case, as its own.
func (k codec[T]) or(synonyms map[string]string) codec[T] {
	parse := k.parse
	k.parse = func(dst *T, text string) error { return parse(dst, cmp.Or(synonyms[strings.ToLower(text)], text)) }
	return k
}

func notOneOf(names []string) error {
	return errors.New("argument(s) must be one of the following: " + strings.Join(names, ", "))
}

// ranged builds a codec for the numbers from least to most.
func ranged[T ~int | ~int64](syntax string, parse func(string) (int64, error), least, most int64) codec[T] {
	return codec[T]{
		syntax: syntax,
		parse: func(dst *T, text string) error {
			n, err := parse(text)
			if err != nil {
				return err
			}
			if n < least || n > most {
				return fmt.Errorf("argument must be between %d and %d inclusive", least, most)
			}
			*dst = T(n)
			return nil
		},
		format: func(n T) string { return strconv.FormatInt(int64(n), 10) },
	}
}

func integer(least, most int64) codec[int] {
	syntax := "integer"
	if most < math.MaxInt32 {
		syntax = fmt.Sprintf("%d to %d", least, most)
	}
	return ranged[int](syntax, parseInteger, least, most)
}

func size[T int | int64](least, most int64) codec[T] {
	return ranged[T]("size", parseSize, least, most)
}

var (
	count      = integer(0, math.MaxInt32)
	largeCount = integer(0, math.MaxInt64)
	portNumber = integer(0, math.MaxUint16)
)

var unitNames = map[time.Duration]string{
	time.Microsecond: "microseconds", time.Millisecond: "milliseconds",
	time.Second: "seconds", time.Minute: "minutes",
}

// duration counts in the given unit. It lowers most to what a Duration holds.
func duration(unit time.Duration, least, most int64) codec[time.Duration] {
	nanos := unit.Nanoseconds()
	units := ranged[int64](unitNames[unit], parseInteger, least, min(most, math.MaxInt64/nanos))
	return codec[time.Duration]{
		syntax: units.syntax,
		parse: func(dst *time.Duration, text string) error {
			var n int64
			if err := units.parse(&n, text); err != nil {
				return err
			}
			*dst = time.Duration(n * nanos)
			return nil
		},
		format: func(d time.Duration) string { return units.format(d.Nanoseconds() / nanos) },
	}
}

func seconds(least int64) codec[time.Duration] { return duration(time.Second, least, math.MaxInt32) }

var permissions = codec[fs.FileMode]{
	syntax: "octal mode",
	parse: func(dst *fs.FileMode, text string) error {
		mode, err := strconv.ParseUint(text, 8, 9)
		if err != nil {
			return errors.New("argument must be an octal number between 0 and 777")
		}
		*dst = fs.FileMode(mode)
		return nil
	},
	format: func(mode fs.FileMode) string { return strconv.FormatUint(uint64(mode), 8) },
}

// parseInteger takes only the canonical spelling: 010 could mean eight or ten.
func parseInteger(text string) (int64, error) {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || strconv.FormatInt(n, 10) != text {
		return 0, errors.New("argument couldn't be parsed into an integer")
	}
	return n, nil
}

var sizeUnits = map[string]int64{
	"": 1, "b": 1,
	"k": 1e3, "m": 1e6, "g": 1e9,
	"kb": 1 << 10, "mb": 1 << 20, "gb": 1 << 30,
}

func parseSize(text string) (int64, error) {
	suffix := strings.TrimLeft(text, "0123456789")
	unit, known := sizeUnits[strings.ToLower(suffix)]
	n, err := strconv.ParseInt(text[:len(text)-len(suffix)], 10, 64)
	if !known || err != nil || n > math.MaxInt64/unit {
		return 0, errors.New("argument must be a memory value")
	}
	return n * unit, nil
}
