package sortcmd

import (
	"bytes"
	"iter"

	"github.com/slotd/slotd/node/internal/engine"
)

type options struct {
	descending, alpha bool
	// unsorted is set by a BY pattern without a star, which names no weights.
	unsorted      bool
	offset, count int
	by            *pattern
	get           []pattern
	storing       bool
	destination   []byte
}

func parseOptions(c *engine.Call, mayStore bool) (o options, err error) {
	o.count = -1
	allowed := false
	mayReadAny := func() bool { // asks once, as a refusal ends the parsing
		allowed = allowed || c.MayReadAnyKey()
		return allowed
	}
	for i := range optionIndexes(c.Args) {
		switch following := len(c.Args) - i - 1; {
		case c.ArgIs(i, "ASC"), c.ArgIs(i, "DESC"):
			o.descending = c.ArgIs(i, "DESC")
		case c.ArgIs(i, "ALPHA"):
			o.alpha = true
		case c.ArgIs(i, "LIMIT") && following >= 2:
			if o.offset, err = c.Int(i + 1); err == nil {
				o.count, err = c.Int(i + 2)
			}
		case c.ArgIs(i, "STORE") && following >= 1 && mayStore:
			o.storing, o.destination = true, c.Arg(i+1)
		case c.ArgIs(i, "BY") && following >= 1:
			by := parsePattern(c.Arg(i + 1))
			if o.by = &by; !by.starred {
				o.unsorted = true
			} else if !by.isLocal(c) {
				err = engine.Error("ERR BY option of SORT denied in Cluster mode.")
			} else if !mayReadAny() {
				err = engine.Error("ERR BY option of SORT denied due to insufficient ACL permissions.")
			}
		case c.ArgIs(i, "GET") && following >= 1:
			get := parsePattern(c.Arg(i + 1))
			if o.get = append(o.get, get); !get.isLocal(c) {
				err = engine.Error("ERR GET option of SORT denied in Cluster mode.")
			} else if !mayReadAny() {
				err = engine.Error("ERR GET option of SORT denied due to insufficient ACL permissions.")
			}
		default:
			err = engine.ErrSyntax
		}
		if err != nil {
			break
		}
	}
	return o, err
}

// window returns the part [from, to) of n elements that LIMIT leaves.
func (o *options) window(n int) (from, to int) {
	from = min(max(o.offset, 0), n)
	if o.count < 0 {
		return from, n
	}
	return from, from + min(o.count, n-from)
}

// optionIndexes yields the index of each option, passing over its arguments.
func optionIndexes(args [][]byte) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := 2; i < len(args) && yield(i); i++ {
			switch word := args[i]; {
			case engine.Is(word, "LIMIT"):
				i += 2
			case engine.Is(word, "BY"), engine.Is(word, "GET"), engine.Is(word, "STORE"):
				i++
			}
		}
	}
}

// findKeys appends the index of the source, and that of the last destination.
func findKeys(indexes []int, args [][]byte) []int {
	if len(args) < 2 {
		return indexes
	}
	indexes = append(indexes, 1)
	destination := 0
	for i := range optionIndexes(args) {
		if engine.Is(args[i], "STORE") && i+1 < len(args) {
			destination = i + 1
		}
	}
	if destination > 0 {
		indexes = append(indexes, destination)
	}
	return indexes
}

// readsOtherKeys reports whether a pattern makes the command read keys that it
// cannot name beforehand.
func readsOtherKeys(args [][]byte) bool {
	for i := range optionIndexes(args) {
		if (engine.Is(args[i], "BY") || engine.Is(args[i], "GET")) && i+1 < len(args) &&
			bytes.ContainsRune(args[i+1], '*') {
			return true
		}
	}
	return false
}
