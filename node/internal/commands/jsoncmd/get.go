package jsoncmd

import (
	"errors"

	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
)

// JSON.GET key [INDENT indent] [NEWLINE newline] [SPACE space] [FORMAT STRING|EXPAND1|EXPAND] [path ...]
func get(c *call) error {
	var room [4]*jsondoc.Path
	paths, f, err := c.getArguments(room[:0])
	if err != nil {
		return err
	}
	if exists, err := c.open(c.Read(c.Arg(1))); !exists {
		return c.nullOr(err)
	}
	switch {
	case f != asText:
		return c.replyExpanded(paths, f)
	case len(paths) == 1:
		err = c.print(paths[0], paths[0].IsLegacy())
	default:
		err = c.printAll(paths)
	}
	if err == nil {
		c.replyText()
	}
	return err
}

// getArguments leaves the layout in the printer.
func (c *call) getArguments(paths []*jsondoc.Path) (_ []*jsondoc.Path, f format, err error) {
	for i := 2; i < len(c.Args) || len(paths) == 0; i++ {
		var text *[]byte
		switch {
		case c.ArgIs(i, "INDENT"):
			text = &c.printer.Indent
		case c.ArgIs(i, "NEWLINE"):
			text = &c.printer.Newline
		case c.ArgIs(i, "SPACE"):
			text = &c.printer.Space
		case c.ArgIs(i, "FORMAT"):
		case c.ArgIs(i, "NOESCAPE"): // only what must be escaped ever is
			continue
		default:
			path, err := c.anyPath(i)
			if err != nil {
				return nil, 0, err
			}
			paths = append(paths, path)
			continue
		}
		if i++; i == len(c.Args) {
			return nil, 0, c.ErrArity()
		} else if text != nil {
			*text = c.Arg(i)
		} else if f, err = c.format(i, "STRING"); err != nil {
			return nil, 0, err
		}
	}
	return paths, f, nil
}

// values selects what a reply is to hold: all the matches, or only the first, which must exist.
func (c *call) values(path *jsondoc.Path, onlyFirst bool) ([]jsondoc.Value, error) {
	matches, err := c.editor.Select(path)
	switch {
	case err != nil:
		return nil, err
	case onlyFirst && len(matches) == 0:
		return nil, errNoPath
	case onlyFirst:
		matches = matches[:1]
	}
	return matches, c.admit(matches)
}

func (c *call) print(path *jsondoc.Path, legacy bool) error {
	onlyFirst := legacy && !path.IsProjection()
	values, err := c.values(path, onlyFirst)
	switch {
	case err != nil:
	case onlyFirst:
		c.printer.Value(values[0])
	default:
		c.printer.Array(values)
	}
	return err
}

// printAll prints an object with a member for each path. One JSONPath makes all the members arrays.
func (c *call) printAll(paths []*jsondoc.Path) error {
	legacy := true
	for _, path := range paths {
		legacy = legacy && path.IsLegacy()
	}
	printed := map[string]bool{}
	c.printer.Begin('{')
	for _, path := range paths {
		if printed[path.String()] {
			continue
		}
		printed[path.String()] = true
		c.printer.Name([]byte(path.String()))
		if err := c.print(path, legacy); err != nil {
			return err
		}
	}
	c.printer.End('}')
	return nil
}

func (c *call) replyExpanded(paths []*jsondoc.Path, f format) error {
	c.Reply.Array(len(paths))
	for _, path := range paths {
		values, err := c.values(path, false)
		if err != nil {
			return err
		}
		c.Reply.Array(len(values))
		for _, v := range values {
			c.replyValue(v, f)
		}
	}
	return c.errIfTooLong()
}

// JSON.MGET key [key ...] path
func mget(c *call) error {
	last := len(c.Args) - 1
	path, err := c.anyPath(last)
	if err != nil {
		return err
	}
	c.Reply.Array(last - 1)
	for _, key := range c.Args[1:last] {
		if exists, _ := c.open(c.Read(key)); !exists { // as in MGET, another type reads as missing
			c.Reply.Null()
			continue
		}
		switch err := c.print(path, path.IsLegacy()); {
		case err == nil:
			c.replyText()
		case errors.Is(err, errNoPath):
			c.Reply.Null()
		default:
			return err
		}
	}
	return nil
}

// JSON.RESP key [path]
func asRESP(c *call) error {
	if err := c.atMost(3); err != nil {
		return err
	}
	path, err := c.anyPath(2)
	if err != nil {
		return err
	}
	if exists, err := c.open(c.Read(c.Arg(1))); !exists {
		return c.nullOr(err)
	}
	onlyFirst := path.IsLegacy() && !path.IsProjection()
	values, err := c.values(path, onlyFirst)
	if err != nil {
		return err
	}
	if !onlyFirst {
		c.Reply.Array(len(values))
	}
	for _, v := range values {
		c.replyNested(v)
	}
	return c.errIfTooLong()
}
