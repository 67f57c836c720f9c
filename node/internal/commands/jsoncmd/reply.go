package jsoncmd

import (
	"fmt"
	"strconv"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
	"github.com/slotd/slotd/node/internal/engine"
)

// admit refuses at once a reply whose values cannot fit in it, as a path may match one many times.
func (c *call) admit(values []jsondoc.Value) error {
	for _, v := range values {
		c.selected += v.Size()
	}
	if c.selected > resp.MaxBuffered {
		return engine.ErrReplyTooLarge
	}
	return nil
}

// flush moves a long text to the reply piece by piece, so that the limits on a client's output hold.
func (c *call) flush(piece []byte) bool {
	c.Reply.Raw(piece)
	c.flushed += len(piece)
	return !c.Reply.Discarding()
}

// replyText replies with all that has been printed, as one string.
func (c *call) replyText() {
	if c.flushed == 0 {
		c.Reply.Bulk(c.printer.Text())
	} else if c.flush(c.printer.Text()) {
		c.Reply.InsertAt(c.Reply.Len()-c.flushed, fmt.Appendf(nil, "$%d\r\n", c.flushed))
		c.Reply.Raw([]byte("\r\n"))
	}
	c.flushed = 0
	c.printer.Reset()
}

func (c *call) replyJSON(v jsondoc.Value) {
	c.printer.Value(v)
	c.replyText()
}

// replyNumber gives an integer that RESP cannot hold as a double, with all its digits.
func (c *call) replyNumber(n jsondoc.Number) {
	if integer, fits := n.Int(); fits {
		c.Reply.Int64(integer)
	} else if n.IsFloat() {
		c.Reply.Double(n.Float())
	} else {
		c.Reply.DoubleText(n.AppendText(c.Scratch(20)))
	}
}

// full reports whether it is useless to write more. Numbers and statuses never make a reply overflow.
func (c *call) full() bool { return c.Reply.Discarding() || c.Reply.Len() > resp.MaxBuffered }

// errIfTooLong ends a command that has asked full.
func (c *call) errIfTooLong() error {
	if c.Reply.Len() > resp.MaxBuffered {
		return engine.ErrReplyTooLarge
	}
	return nil
}

// format is the shape in which a reply holds values.
type format uint8

const (
	asText        format = iota
	expandScalars        // FORMAT EXPAND1: strings, arrays and objects stay JSON
	expandAll            // FORMAT EXPAND
)

// format parses the i-th argument, which follows FORMAT. plain is the command's name for asText.
func (c *call) format(i int, plain string) (format, error) {
	switch {
	case !c.Reply.RESP3 && !c.Client.Replay:
		return 0, errFormatInRESP2
	case c.ArgIs(i, plain):
		return asText, nil
	case c.ArgIs(i, "EXPAND1"):
		return expandScalars, nil
	case c.ArgIs(i, "EXPAND"):
		return expandAll, nil
	}
	return 0, errReplyFormat
}

func (c *call) replyValue(v jsondoc.Value, f format) {
	switch t := v.Type(); {
	case c.full():
	case f == asText, f == expandScalars && t >= jsondoc.String:
		c.replyJSON(v)
	case t == jsondoc.Boolean:
		c.Reply.Bool(v.Bool())
	case t == jsondoc.Array:
		c.Reply.Array(v.Len())
		for element := range v.Elements() {
			c.replyValue(element, f)
		}
	case t == jsondoc.Object:
		c.Reply.Map(v.Len())
		for name, member := range v.Members() {
			c.Reply.Bulk(name)
			c.replyValue(member, f)
		}
	default:
		c.replyScalar(v)
	}
}

// replyNested gives a value as JSON.RESP does.
func (c *call) replyNested(v jsondoc.Value) {
	switch t := v.Type(); {
	case c.full():
	case t == jsondoc.Boolean:
		c.Reply.Simple(strconv.FormatBool(v.Bool()))
	case t == jsondoc.Array:
		c.Reply.Array(1 + v.Len())
		c.Reply.Simple("[")
		for element := range v.Elements() {
			c.replyNested(element)
		}
	case t == jsondoc.Object:
		c.Reply.Array(1 + 2*v.Len())
		c.Reply.Simple("{")
		for name, member := range v.Members() {
			c.Reply.Bulk(name)
			c.replyNested(member)
		}
	default:
		c.replyScalar(v)
	}
}

func (c *call) replyScalar(v jsondoc.Value) {
	switch t := v.Type(); {
	case t == jsondoc.String:
		c.Reply.Bulk(v.Bytes())
	case t.IsNumber():
		c.replyNumber(v.Number())
	default:
		c.Reply.Null()
	}
}

// nullOr replies with null, unless there is an error.
func (c *call) nullOr(err error) error {
	if err == nil {
		c.Reply.Null()
	}
	return err
}
