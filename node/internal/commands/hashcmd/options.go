package hashcmd

import (
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/engine"
)

// options are the arguments of HGETEX and HSETEX, which come in any order.
type options struct {
	fields [][]byte // with their values, for HSETEX
	// At most one of these is set. untimed is PERSIST or KEEPTTL.
	timed, untimed bool
	expiresAt      int64

	onFields, onKey condition // NX, XX or ""
}

func timeForm(arg []byte) engine.TimeForm {
	for i, word := range [...]string{"EX", "PX", "EXAT", "PXAT"} {
		if engine.Is(arg, word) {
			return engine.Seconds + engine.TimeForm(i)
		}
	}
	return 0
}

func parseGetOptions(c *engine.Call) (options, error) { return parseOptions(c, "PERSIST", 1) }
func parseSetOptions(c *engine.Call) (options, error) { return parseOptions(c, "KEEPTTL", 2) }

func check(parse func(*engine.Call) (options, error)) func(*engine.Call) error {
	return func(c *engine.Call) error {
		_, err := parse(c)
		return err
	}
}

// parseOptions expects stride arguments for each field.
func parseOptions(c *engine.Call, untimed string, stride int) (o options, err error) {
	sets := stride == 2
	for i := 2; i < len(c.Args) && err == nil; i++ {
		switch form := timeForm(c.Arg(i)); {
		case c.ArgIs(i, "FIELDS"):
			err = o.parseFields(c.Args[i+1:], stride)
			i += 1 + len(o.fields)
		case (form != 0 || c.ArgIs(i, untimed)) && (o.timed || o.untimed):
			err = engine.Errorf("ERR Only one of EX, PX, EXAT, PXAT or %s arguments can be specified", untimed)
		case form != 0 && i+1 == len(c.Args):
			err = engine.Error("ERR missing expire time")
		case form != 0:
			i, o.timed = i+1, true
			o.expiresAt, err = parseExpiry(c, i, form)
		case c.ArgIs(i, untimed):
			o.untimed = true
		case sets && (c.ArgIs(i, "FNX") || c.ArgIs(i, "FXX")):
			err = o.onFields.setOnce(c.Arg(i)[1:], "FXX or FNX")
		case sets && (c.ArgIs(i, "NX") || c.ArgIs(i, "XX")):
			err = o.onKey.setOnce(c.Arg(i), "XX or NX")
		default:
			err = engine.Errorf("ERR unknown argument: %.128s", c.Arg(i))
		}
	}
	if err == nil && o.fields == nil {
		err = errNoFields
	}
	return o, err
}

func (o *options) parseFields(args [][]byte, stride int) error {
	const errTooFew = engine.Error("ERR wrong number of arguments")
	if o.fields != nil {
		return engine.Error("ERR FIELDS keyword specified multiple times")
	} else if len(args) == 0 {
		return errTooFew
	}
	count, ok := number.ParseInt(args[0])
	if !ok || count < 1 {
		return engine.Error("ERR invalid number of fields")
	} else if count > int64((len(args)-1)/stride) {
		return errTooFew
	}
	o.fields = args[1:][:int(count)*stride]
	return nil
}

func (c *condition) setOnce(word []byte, choices string) error {
	if *c != "" {
		return engine.Errorf("ERR Only one of %s arguments can be specified", choices)
	}
	*c = parseCondition(word)
	return nil
}

// accepts is for NX and XX.
func (c condition) accepts(exists bool) bool { return c == "" || exists == (c == "XX") }
