package bitcmd

import (
	"bytes"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/bitmap"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

type fieldVerb uint8

const (
	get fieldVerb = iota
	set
	incrBy
)

// fieldOperation is one GET, SET or INCRBY of a BITFIELD.
type fieldOperation struct {
	verb     fieldVerb
	field    bitmap.Field
	operand  int64
	overflow bitmap.Overflow
}

func parseOperations(c *engine.Call, operations []fieldOperation) (_ []fieldOperation, err error) {
	var op fieldOperation // its overflow carries over to the next
	for i := 2; i < len(c.Args); {
		switch rest := len(c.Args) - i - 1; {
		case c.ArgIs(i, "GET") && rest >= 2:
			op.verb = get
		case c.ArgIs(i, "SET") && rest >= 3:
			op.verb = set
		case c.ArgIs(i, "INCRBY") && rest >= 3:
			op.verb = incrBy
		case c.ArgIs(i, "OVERFLOW") && rest >= 1:
			if op.overflow, err = parseOverflow(c.Arg(i + 1)); err != nil {
				return nil, err
			}
			i += 2
			continue
		default:
			return nil, engine.ErrSyntax
		}
		if op.field, err = parseField(c, c.Arg(i+1), c.Arg(i+2)); err != nil {
			return nil, err
		}
		if i += 3; op.verb != get {
			if op.operand, err = c.Int64(i); err != nil {
				return nil, err
			}
			i++
		}
		operations = append(operations, op)
	}
	return operations, nil
}

// bitfieldKeyFlags lets a user who may only read a key run operations that only read.
func bitfieldKeyFlags(args [][]byte) spec.KeyFlags {
	for i := 2; i < len(args); {
		switch rest := len(args) - i - 1; {
		case engine.Is(args[i], "GET") && rest >= 2:
			i += 3
		case engine.Is(args[i], "OVERFLOW") && rest >= 1:
			i += 2
		default:
			return spec.RW | spec.Access | spec.Update
		}
	}
	return spec.RO | spec.Access
}

func parseOverflow(arg []byte) (bitmap.Overflow, error) {
	switch {
	case engine.Is(arg, "WRAP"):
		return bitmap.Wrap, nil
	case engine.Is(arg, "SAT"):
		return bitmap.Saturate, nil
	case engine.Is(arg, "FAIL"):
		return bitmap.Fail, nil
	}
	return 0, engine.Error("ERR Invalid OVERFLOW type specified")
}

// parseField reads a type such as i5, and an offset in bits or, after "#", in fields.
func parseField(c *engine.Call, typeArg, offsetArg []byte) (f bitmap.Field, err error) {
	var maxBits int64
	switch {
	case bytes.HasPrefix(typeArg, []byte("i")):
		f.Signed, maxBits, typeArg = true, 64, typeArg[1:]
	case bytes.HasPrefix(typeArg, []byte("u")):
		maxBits, typeArg = 63, typeArg[1:]
	}
	bits, ok := number.ParseInt(typeArg)
	if !ok || bits < 1 || bits > maxBits {
		return f, engine.Error("ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 is.")
	}
	f.Bits = int(bits)
	if index, ok := bytes.CutPrefix(offsetArg, []byte("#")); ok {
		f.Offset, err = parseOffset(c, index, bits)
	} else {
		f.Offset, err = parseOffset(c, offsetArg, 1)
	}
	return f, err
}

// apply replies to the operation, and reports whether it changed the value.
func (op *fieldOperation) apply(w *resp.Writer, value []byte) (changed bool) {
	old := op.field.Get(value)
	next, reply, fits := old, old, true
	switch op.verb {
	case get:
	case set:
		next, fits = op.field.Fit(op.operand, op.overflow)
	case incrBy:
		next, fits = op.field.Add(old, op.operand, op.overflow)
		reply = next
	}
	if !fits {
		w.Null()
		return false
	}
	w.Int64(reply)
	if next != old {
		op.field.Set(value, next)
	}
	return next != old
}

func bitfield(c *engine.Call) error {
	operations, err := parseOperations(c, make([]fieldOperation, 0, 8))
	if err != nil {
		return err
	}
	writtenLength := 0
	for _, op := range operations {
		if op.verb != get {
			writtenLength = max(writtenLength, int(op.field.End()))
		}
	}

	key := c.Arg(1)
	var value []byte
	switch {
	case writtenLength == 0:
		value, _, err = c.ReadString(key)
	case c.Spec().Flags&spec.Write == 0:
		err = engine.Error("ERR BITFIELD_RO only supports the GET subcommand")
	default:
		value, _, err = c.WriteString(key)
	}
	if err != nil {
		return err
	}
	changed := writtenLength > len(value)
	for i := range operations {
		if op := &operations[i]; op.verb != get {
			value = c.Resize(key, max(len(value), writtenLength), int(op.field.Offset/8), int(op.field.End()))
		}
	}
	c.Reply.Array(len(operations))
	for i := range operations {
		changed = operations[i].apply(c.Reply, value) || changed
	}
	if changed {
		c.Changed(key, config.NotifyString, "setbit")
	}
	return nil
}
