package jsoncmd

import (
	"cmp"

	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
)

// inspection says what a command that describes values replies when it finds none. A nil error stands for null.
type inspection struct {
	of      jsondoc.Type // Missing for any
	maxArgs int
	noKey   error
	// These are for legacy paths.
	legacyNoKey, noMatch, otherType error
}

// inspect describes each match of a JSONPath, or the first of a legacy path.
func (c *call) inspect(how *inspection, describe func(jsondoc.Value) error) error {
	path, err := c.path(2)
	if err = cmp.Or(c.atMost(how.maxArgs), err); err != nil {
		return err
	}
	switch exists, err := c.open(c.Read(c.Arg(1))); {
	case err != nil:
		return err
	case !exists && path.IsLegacy():
		return c.nullOr(how.legacyNoKey)
	case !exists:
		return c.nullOr(how.noKey)
	}
	suits := func(v jsondoc.Value) bool { return how.of == jsondoc.Missing || v.Type() == how.of }
	matches, err := c.editor.Select(path)
	switch {
	case err != nil:
		return err
	case !path.IsLegacy():
		c.Reply.Array(len(matches))
	case len(matches) == 0:
		return c.nullOr(how.noMatch)
	case !suits(matches[0]):
		return how.otherType
	default:
		matches = matches[:1]
	}
	for _, v := range matches {
		if !suits(v) {
			c.Reply.Null()
		} else if err := describe(v); err != nil {
			return err
		}
	}
	return nil
}

func (c *call) replyLength(v jsondoc.Value) error {
	if v.Type() == jsondoc.String {
		c.Reply.Int(len(v.Bytes()))
	} else {
		c.Reply.Int(v.Len())
	}
	return nil
}

// JSON.STRLEN key [path]
func strLen(c *call) error {
	return c.inspect(&inspection{of: jsondoc.String, maxArgs: 3, noKey: errNoKey, noMatch: errNoPath, otherType: errNotString}, c.replyLength)
}

// JSON.ARRLEN key [path]
func arrLen(c *call) error {
	return c.inspect(&inspection{of: jsondoc.Array, maxArgs: 3, noKey: errNoKey, noMatch: errNoPath, otherType: errNoArray}, c.replyLength)
}

// JSON.OBJLEN key [path]
func objLen(c *call) error {
	return c.inspect(&inspection{of: jsondoc.Object, maxArgs: 3, noKey: errNoObject, otherType: errNotObject}, c.replyLength)
}

// JSON.OBJKEYS key [path]
func objKeys(c *call) error {
	return c.inspect(&inspection{of: jsondoc.Object, maxArgs: 3, noKey: errNoKey, otherType: errNoObject}, func(v jsondoc.Value) error {
		if !c.full() {
			c.Reply.Array(v.Len())
			for name := range v.Members() {
				c.Reply.Bulk(name)
			}
		}
		return c.errIfTooLong()
	})
}

// JSON.TYPE key [path]
func typeOf(c *call) error {
	if c.Reply.RESP3 {
		c.Reply.Array(1)
	}
	return c.inspect(&inspection{maxArgs: 3}, func(v jsondoc.Value) error {
		c.Reply.BulkString(v.Type().String())
		return nil
	})
}

// JSON.ARRINDEX key path value [start [stop]]
func arrIndex(c *call) error {
	wanted, err := c.parser.Parse(c.Arg(3))
	var bounds [2]int
	for i := 0; i < len(bounds) && 4+i < len(c.Args) && err == nil; i++ {
		bounds[i], err = c.Int(4 + i)
	}
	if err != nil {
		return err
	}
	how := inspection{of: jsondoc.Array, maxArgs: 6, noKey: errNoPath, legacyNoKey: errNoPath, noMatch: errNoPath, otherType: errNotArray}
	return c.inspect(&how, func(array jsondoc.Value) error {
		length, stop := array.Len(), bounds[1]
		if stop <= 0 {
			stop += length
		}
		index, err := c.editor.IndexOf(array, wanted.Value, nearest(bounds[0], length), stop)
		c.Reply.Int(index)
		return err
	})
}

// nearest returns the element that is nearest to an index, which counts from the end if it is negative.
func nearest(index, length int) int {
	if index < 0 {
		index += length
	}
	return max(min(index, length-1), 0)
}

// JSON.DEBUG MEMORY key [path]
func memory(c *call) error {
	path, err := c.path(3)
	if err = cmp.Or(c.atMost(4), err); err != nil {
		return err
	}
	var matches []jsondoc.Value
	exists, err := c.open(c.Read(c.Arg(2)))
	if exists {
		matches, err = c.editor.Select(path)
	}
	switch {
	case err != nil:
		return err
	case !path.IsLegacy():
		c.Reply.Array(len(matches))
		for _, v := range matches {
			c.Reply.Int(v.Memory())
		}
	case !exists:
		c.Reply.Int(0)
	case len(matches) == 0:
		return errNoPath
	default:
		c.Reply.Int(matches[0].Memory())
	}
	return nil
}
