package stringcmd

import (
	"slices"

	"github.com/slotd/slotd/node/internal/engine"
)

type lcsOptions struct {
	length, indexes, withMatchLength bool
	minMatchLength                   int
}

// LCS key1 key2 [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN]
func lcs(c *engine.Call) error {
	a, _, errA := c.ReadString(c.Arg(1))
	b, _, errB := c.ReadString(c.Arg(2))
	if errA != nil || errB != nil {
		return engine.Error("ERR The specified keys must contain string values")
	}
	o, err := parseLCSOptions(c)
	if err != nil {
		return err
	}
	// The limit is Redis's, whose table takes four bytes a cell. It bounds our time and memory too.
	if int64(len(a)+1) > c.MaxStringLength()/4/int64(len(b)+1) {
		return engine.Error("ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len")
	}

	runs, length := commonRuns(a, b)
	switch {
	case o.length:
		c.Reply.Int(length)
	case o.indexes:
		c.Reply.Map(2)
		c.Reply.BulkString("matches")
		replyWithRuns(c, slices.DeleteFunc(runs, func(r run) bool { return r.length < o.minMatchLength }), o.withMatchLength)
		c.Reply.BulkString("len")
		c.Reply.Int(length)
	default:
		subsequence := c.Scratch(length)
		for _, r := range slices.Backward(runs) {
			subsequence = append(subsequence, a[r.inA:][:r.length]...)
		}
		c.Reply.Bulk(subsequence)
	}
	return nil
}

func parseLCSOptions(c *engine.Call) (o lcsOptions, err error) {
	for i := 3; i < len(c.Args) && err == nil; i++ {
		switch {
		case c.ArgIs(i, "LEN"):
			o.length = true
		case c.ArgIs(i, "IDX"):
			o.indexes = true
		case c.ArgIs(i, "WITHMATCHLEN"):
			o.withMatchLength = true
		case c.ArgIs(i, "MINMATCHLEN") && i+1 < len(c.Args):
			i++
			o.minMatchLength, err = c.Int(i)
		default:
			err = engine.ErrSyntax
		}
	}
	if err == nil && o.length && o.indexes {
		err = engine.Error("ERR If you want both the length and indexes, please just use IDX.")
	}
	return o, err
}

func replyWithRuns(c *engine.Call, runs []run, withLength bool) {
	c.Reply.Array(len(runs))
	for _, r := range runs {
		if withLength {
			c.Reply.Array(3)
		} else {
			c.Reply.Array(2)
		}
		for _, start := range [...]int{r.inA, r.inB} {
			c.Reply.Array(2)
			c.Reply.Int(start)
			c.Reply.Int(start + r.length - 1)
		}
		if withLength {
			c.Reply.Int(r.length)
		}
	}
}
