package expr

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/slotd/slotd/node/internal/data/types/geo"
	"github.com/slotd/slotd/node/internal/search/text"
)

const (
	// maxMadeBytes is the length of the longest string that a function makes.
	maxMadeBytes      = 16 << 20
	maxSplitParts     = 1024
	maxSeparatorBytes = 256
)

type function struct {
	least, most int
	// strings is how many of the first arguments must be strings.
	strings int
	run     func(args []Value) (Value, error)
}

func total(arity, strings int, run func(args []Value) Value) function {
	return function{arity, arity, strings, func(args []Value) (Value, error) { return run(args), nil }}
}

func numeric(run func(float64) float64) function {
	return total(1, 0, func(args []Value) Value {
		if f, ok := args[0].Float(); ok {
			return NumberOf(run(f))
		}
		return NumberOf(math.NaN())
	})
}

func recasing(run func(string) string) function {
	return total(1, 0, func(args []Value) Value {
		if args[0].Kind != String {
			return Value{Kind: Null}
		}
		return StringOf(run(args[0].Text))
	})
}

func upper(s string) string {
	bytes := []byte(s)
	for i, c := range bytes {
		if c >= 'a' && c <= 'z' {
			bytes[i] -= 'a' - 'A'
		}
	}
	return string(bytes)
}

func functionNamed(name string) function {
	switch name {
	case "abs":
		return numeric(math.Abs)
	case "ceil":
		return numeric(math.Ceil)
	case "floor":
		return numeric(math.Floor)
	case "exp":
		return numeric(math.Exp)
	case "log":
		return numeric(math.Log)
	case "log2":
		return numeric(math.Log2)
	case "sqrt":
		return numeric(math.Sqrt)
	case "lower":
		return recasing(text.Fold)
	case "upper":
		return recasing(upper)
	case "strlen":
		return total(1, 1, func(args []Value) Value { return NumberOf(float64(len(args[0].Text))) })
	case "startswith":
		return total(2, 2, func(args []Value) Value { return boolOf(strings.HasPrefix(args[0].Text, args[1].Text)) })
	case "contains":
		return total(2, 2, contains)
	case "substr":
		return function{3, 3, 1, substr}
	case "format":
		return function{1, maxParts, 1, format}
	case "split":
		return function{1, 3, 3, split}
	case "to_str":
		return total(1, 0, func(args []Value) Value { return StringOf(args[0].String()) })
	case "to_number":
		return function{1, 1, 0, func(args []Value) (Value, error) {
			f, _, err := floats(args[0], args[0])
			return NumberOf(f), err
		}}
	case "geodistance":
		return function{2, 4, 0, geoDistance}
	}
	return timeFunction(name)
}

func call(name string, args []Expr) (Expr, error) {
	f := functionNamed(name)
	switch {
	case name == "exists" && len(args) == 1:
		return func(row []Value) (Value, error) {
			v, err := args[0](row)
			return boolOf(v.Exists()), err
		}, nil
	case name == "case" && len(args) == 3:
		return func(row []Value) (Value, error) {
			if v, err := args[0].Required(row); err != nil {
				return v, err
			} else if v.IsTrue() {
				return args[1](row)
			}
			return args[2](row)
		}, nil
	case f.run == nil && name != "exists" && name != "case":
		return nil, fmt.Errorf("The function '%.64s' is not supported", name)
	case f.run == nil || len(args) < f.least || len(args) > f.most:
		return nil, fmt.Errorf("Invalid number of arguments for function '%s'", name)
	}
	return func(row []Value) (_ Value, err error) {
		values, size := make([]Value, len(args)), 0
		for i, arg := range args {
			if values[i], err = arg.Required(row); err != nil {
				return Value{}, err
			} else if i < f.strings && values[i].Kind != String {
				return Value{}, fmt.Errorf("Invalid type for argument %d in function '%s': expected a string", i, name)
			} else if size += len(values[i].Text); i > 1 && size > maxMadeBytes {
				return Value{}, errTooLong
			}
		}
		return f.run(values)
	}, nil
}

var errTooLong = fmt.Errorf("The strings of a function cannot exceed %d bytes", maxMadeBytes)

// contains counts overlapping occurrences too. Knuth, Morris and Pratt's method keeps that linear.
func contains(args []Value) Value {
	whole, part := args[0].Text, args[1].Text
	if part == "" {
		return NumberOf(float64(len(whole) + 1))
	} else if len(part) > len(whole) {
		return NumberOf(0)
	}
	// borders[n] is the length of the longest proper start of part[:n] that is also its end.
	borders := make([]int32, len(part)+1)
	extend := func(matched int32, c byte) int32 {
		for matched > 0 && (int(matched) == len(part) || part[matched] != c) {
			matched = borders[matched]
		}
		if part[matched] == c {
			matched++
		}
		return matched
	}
	for i := 1; i < len(part); i++ {
		borders[i+1] = extend(borders[i], part[i])
	}
	count, matched := 0, int32(0)
	for i := range len(whole) {
		if matched = extend(matched, whole[i]); int(matched) == len(part) {
			count++
		}
	}
	return NumberOf(float64(count))
}

// substr counts bytes, and a negative offset or length from the end.
func substr(args []Value) (Value, error) {
	s := args[0].Text
	offset, length, err := floats(args[1], args[2])
	within := func(f float64, size int) int {
		if f = math.Trunc(f); f < 0 {
			f += float64(size)
		}
		if !(f > 0) {
			return 0
		}
		return int(min(f, float64(size)))
	}
	if offset <= -float64(len(s)+1) { // as in Redis
		return StringOf(""), err
	}
	s = s[within(offset, len(s)):]
	return StringOf(s[:within(length, len(s))]), err
}

func format(args []Value) (Value, error) {
	var out strings.Builder
	for rest, values := args[0].Text, args[1:]; out.Len() <= maxMadeBytes; rest = rest[1:] {
		before, after, found := strings.Cut(rest, "%")
		out.WriteString(before)
		switch rest = after; {
		case !found:
			return StringOf(out.String()), nil
		case strings.HasPrefix(rest, "%"):
			out.WriteByte('%')
		case !strings.HasPrefix(rest, "s"):
			return Value{}, errors.New("Unknown format specifier passed")
		case len(values) == 0:
			return Value{}, errors.New("Not enough arguments for format")
		case values[0].Kind == Null:
			out.WriteString("(null)")
			values = values[1:]
		default:
			out.WriteString(values[0].String())
			values = values[1:]
		}
	}
	return Value{}, errTooLong
}

func split(args []Value) (Value, error) {
	args = slices.Concat(args, []Value{StringOf(","), StringOf(" ")}[len(args)-1:])
	if max(len(args[1].Text), len(args[2].Text)) > maxSeparatorBytes {
		return Value{}, fmt.Errorf("The separators of split cannot exceed %d bytes", maxSeparatorBytes)
	}
	var parts []Value
	for part := range strings.FieldsFuncSeq(args[0].Text, func(r rune) bool { return strings.ContainsRune(args[1].Text, r) }) {
		if part = strings.Trim(part, args[2].Text); part == "" {
			continue
		} else if len(parts) == maxSplitParts {
			return Value{}, fmt.Errorf("split cannot make more than %d parts", maxSplitParts)
		}
		parts = append(parts, StringOf(part))
	}
	return ListOf(parts), nil
}

// geoDistance takes each point as one string, or as two numbers.
func geoDistance(args []Value) (Value, error) {
	var points [2]geo.Point
	for i := range points {
		ok := false
		if len(args) > 0 {
			points[i], ok = ParsePoint(args[0].Text)
		}
		if ok {
			args = args[1:]
			continue
		}
		if len(args) > 1 {
			var hasLatitude bool
			points[i].Longitude, ok = args[0].Float()
			points[i].Latitude, hasLatitude = args[1].Float()
			args, ok = args[2:], ok && hasLatitude
		}
		if !ok {
			return NumberOf(math.NaN()), nil
		}
	}
	return NumberOf(math.Round(geo.Distance(points[0], points[1])*100) / 100), nil
}

// ParsePoint reads a longitude and a latitude, divided by a comma or a space.
func ParsePoint(s string) (p geo.Point, ok bool) {
	at := strings.IndexAny(s, ", ")
	if at < 0 {
		return p, false
	}
	var err error
	p.Longitude, p.Latitude, err = floats(StringOf(s[:at]), StringOf(strings.Trim(s[at+1:], ", ")))
	return p, err == nil && p.Valid()
}
