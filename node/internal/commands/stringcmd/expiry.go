package stringcmd

import (
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
)

// expiryOption is the EX, PX, EXAT or PXAT of a command.
type expiryOption struct {
	form  engine.TimeForm
	index int // of the argument that holds the time
}

func (o *expiryOption) given() bool { return o.index != 0 }

// take reports whether the i-th argument is such an option, with a time after
// it. An option may repeat, and then the last one counts, but two may not mix.
func (o *expiryOption) take(c *engine.Call, i int) bool {
	var form engine.TimeForm
	switch {
	case c.ArgIs(i, "EX"):
		form = engine.Seconds
	case c.ArgIs(i, "PX"):
		form = engine.Millis
	case c.ArgIs(i, "EXAT"):
		form = engine.UnixSeconds
	case c.ArgIs(i, "PXAT"):
		form = engine.UnixMillis
	default:
		return false
	}
	if i+1 == len(c.Args) || o.given() && o.form != form {
		return false
	}
	o.form, o.index = form, i+1
	return true
}

// resolve returns the time in Unix milliseconds, or store.NoExpiry if none was given.
func (o *expiryOption) resolve(c *engine.Call) (int64, error) {
	if !o.given() {
		return store.NoExpiry, nil
	}
	return c.ExpiryTime(o.index, o.form, 1)
}
