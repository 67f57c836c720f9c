package jsoncmd

import (
	"cmp"
	"strconv"

	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
	"github.com/slotd/slotd/node/internal/engine"
)

// JSON.NUMINCRBY key path number, and likewise JSON.NUMMULTBY and JSON.NUMPOWBY
func arithmetic(operate func(a, b jsondoc.Number) (jsondoc.Number, error), event string) func(*call) error {
	return func(c *call) error {
		a, err := c.assignment(2)
		if err != nil {
			return err
		} else if !a.value.Type().IsNumber() {
			return engine.Error("bad input number")
		}
		operand, u := a.value.Number(), update{of: jsondoc.Integer, event: event}
		if !c.Reply.RESP3 {
			u.none = errNoNumber
		}
		last, err := c.update(a.path, u, func(match int, o *outcome) (err error) {
			o.number, err = operate(o.number, operand)
			c.editor.SetNumber(match, o.number)
			return err
		})
		switch {
		case err != nil:
		case c.Reply.RESP3:
			c.replyEach(func(_ int, o *outcome) { c.replyNumber(o.number) })
		case a.path.IsLegacy():
			c.Reply.Bulk(c.outcomes[last].number.AppendText(c.Scratch(32)))
		default:
			c.Reply.Bulk(appendNumbers(c.Scratch(64), c.outcomes))
		}
		return err
	}
}

func appendNumbers(text []byte, outcomes []outcome) []byte {
	text = append(text, '[')
	for i, o := range outcomes {
		if i > 0 {
			text = append(text, ',')
		}
		if o.suited {
			text = o.number.AppendText(text)
		} else {
			text = append(text, "null"...)
		}
	}
	return append(text, ']')
}

// JSON.TOGGLE key path
func toggle(c *call) error {
	path, err := c.path(2)
	if err != nil {
		return err
	}
	last, err := c.update(path, update{jsondoc.Boolean, "json.toggle", errNoBoolean}, func(match int, o *outcome) error {
		o.on = !o.on
		c.editor.SetBool(match, o.on)
		return nil
	})
	switch {
	case err != nil:
	case path.IsLegacy():
		c.Reply.BulkString(strconv.FormatBool(c.outcomes[last].on))
	default:
		c.replyEach(func(_ int, o *outcome) { c.Reply.Bit(o.on) })
	}
	return err
}

// JSON.STRAPPEND key [path] string
func strAppend(c *call) error {
	pathAt, valueAt := 2, 3
	if len(c.Args) == 3 {
		pathAt, valueAt = 3, 2
	}
	path, pathErr := c.path(pathAt)
	suffix, err := c.parser.Parse(c.Arg(valueAt))
	if err = cmp.Or(c.atMost(4), pathErr, err); err != nil {
		return err
	}
	return c.resize(path, update{jsondoc.String, "json.strappend", errNoString}, func(match int, o *outcome) error {
		if suffix.Type() != jsondoc.String {
			return errNotString
		}
		o.length += len(suffix.Bytes())
		c.editor.AppendString(match, suffix)
		return nil
	})
}
