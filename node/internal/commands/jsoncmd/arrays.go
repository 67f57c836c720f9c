package jsoncmd

import (
	"cmp"

	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
	"github.com/slotd/slotd/node/internal/engine"
)

func onArrays(event string) update { return update{jsondoc.Array, event, errNoArray} }

// JSON.ARRAPPEND key path value [value ...]
func arrAppend(c *call) error {
	path, pathErr := c.path(2)
	elements, err := c.parser.ParseArray(c.Args[3:])
	if err = cmp.Or(pathErr, err); err != nil {
		return err
	}
	return c.resize(path, onArrays("json.arrappend"), func(match int, o *outcome) error {
		o.length += len(c.Args[3:])
		c.editor.Append(match, elements)
		return nil
	})
}

// JSON.ARRINSERT key path index value [value ...]
func arrInsert(c *call) error {
	path, pathErr := c.path(2)
	index, indexErr := c.Int(3)
	elements, err := c.parser.ParseArray(c.Args[4:])
	if err = cmp.Or(pathErr, indexErr, err); err != nil {
		return err
	}
	return c.resize(path, onArrays("json.arrinsert"), func(match int, o *outcome) error {
		at := index
		if at < 0 {
			at += o.length
		}
		if at < 0 || at > o.length {
			return errOutOfRange
		}
		o.length += len(c.Args[4:])
		c.editor.Insert(match, at, elements)
		return nil
	})
}

// JSON.ARRTRIM key path start stop
func arrTrim(c *call) error {
	path, pathErr := c.path(2)
	start, startErr := c.Int(3)
	stop, stopErr := c.Int(4)
	if err := cmp.Or(pathErr, startErr, stopErr); err != nil {
		return err
	}
	return c.resize(path, onArrays("json.arrtrim"), func(match int, o *outcome) error {
		from, to := nearest(start, o.length), nearest(stop, o.length)+1
		if start >= o.length || from >= to || o.length == 0 {
			from, to = 0, 0
		}
		c.editor.Cut(match, to, o.length)
		c.editor.Cut(match, 0, from)
		o.length = to - from
		return nil
	})
}

// JSON.ARRPOP key [FORMAT STRINGS|EXPAND1|EXPAND] [path [index]]
func arrPop(c *call) error {
	path, index, f, err := c.popArguments()
	if err != nil {
		return err
	}
	last, err := c.update(path, onArrays("json.arrpop"), func(match int, o *outcome) error {
		if o.on = o.length > 0; o.on {
			c.editor.Pop(match, nearest(index, o.length))
			o.length--
		}
		return nil
	})
	reply := func(match int, o *outcome) {
		if o.on {
			c.replyValue(c.editor.Popped(match), f)
		} else {
			c.Reply.Null()
		}
	}
	switch {
	case err != nil:
		return err
	case path.IsLegacy():
		reply(last, &c.outcomes[last])
	default:
		c.replyEach(reply)
	}
	return c.errIfTooLong()
}

func (c *call) popArguments() (path *jsondoc.Path, index int, f format, err error) {
	i := 2
	if c.ArgIs(i, "FORMAT") && len(c.Args) > i+1 { // alone, it is a path
		f, err = c.format(i+1, "STRINGS")
		i += 2
	}
	path, pathErr := c.path(i)
	if err = cmp.Or(err, c.atMost(i+2), pathErr); err != nil {
		return nil, 0, 0, err
	} else if path.IsLegacy() && f != asText {
		return nil, 0, 0, engine.Error("Legacy paths are supported only with FORMAT STRINGS")
	}
	if i+1 >= len(c.Args) {
		return path, -1, f, nil
	}
	if index, err = c.Int(i + 1); err != nil && c.Client.Replay { // RedisJSON pops the last element
		return path, -1, f, nil
	}
	return path, index, f, err
}
