package history

import (
	"hash/maphash"
	"strconv"
	"strings"

	"github.com/anishathalye/porcupine"
)

// apply says what an operation does to a single copy of its key.
func (o *Operation) apply(value string) (result, next string) {
	switch o.Verb {
	case Write:
		return "", o.Arg
	case Swap:
		if value == o.Old {
			return value, o.Arg
		}
		return value, value
	case Increment:
		count, _ := strconv.Atoi(value) // the empty string is zero
		step, _ := strconv.Atoi(o.Arg)
		next = strconv.Itoa(count + step)
		return next, next
	case Push:
		next = strings.TrimPrefix(value+" "+o.Arg, " ")
		return strconv.Itoa(strings.Count(next, " ") + 1), next
	case Pop:
		result, next, _ = strings.Cut(value, " ")
		return result, next
	default:
		return value, value
	}
}

// model has strings for states, and an *Operation as both input and output.
func model() porcupine.Model {
	seed := maphash.MakeSeed()
	return porcupine.Model{
		Init: func() any { return "" },
		Step: func(state, input, _ any) (bool, any) {
			op := input.(*Operation)
			result, next := op.apply(state.(string))
			return op.Outcome == Unknown || result == op.Result, next
		},
		Hash:              func(state any) uint64 { return maphash.String(seed, state.(string)) },
		DescribeOperation: func(input, _ any) string { return input.(*Operation).String() },
	}
}
