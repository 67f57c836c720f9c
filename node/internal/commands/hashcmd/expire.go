package hashcmd

import (
	"cmp"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/hash"
	"github.com/slotd/slotd/node/internal/engine"
)

// The replies for one field.
const (
	noSuchField   = -2
	noExpiry      = -1
	refused       = 0
	expiryChanged = 1
	fieldDeleted  = 2
)

// condition is NX, XX, GT, LT or "".
type condition string

func parseCondition(arg []byte) condition {
	for _, c := range [...]condition{"NX", "XX", "GT", "LT"} {
		if engine.Is(arg, string(c)) {
			return c
		}
	}
	return ""
}

// allows counts a field without an expiry time as one that expires last.
func (c condition) allows(old, next int64) bool {
	switch c {
	case "NX":
		return old == hash.NoExpiry
	case "XX":
		return old != hash.NoExpiry
	case "GT":
		return old != hash.NoExpiry && next > old
	case "LT":
		return old == hash.NoExpiry || next < old
	}
	return true
}

func parseExpire(c *engine.Call, form engine.TimeForm) (at int64, only condition, fields [][]byte, err error) {
	if at, err = parseExpiry(c, 2, form); err != nil {
		return 0, "", nil, err
	}
	const errCount = engine.Error("ERR Parameter `numFields` should be greater than 0")
	if only = parseCondition(c.Arg(3)); only != "" {
		fields, err = parseFields(c.Args, 4, errCount)
	} else if fields, err = parseFields(c.Args, 3, errCount); err != nil {
		// Since Redis 8.4 the condition may come last.
		last := len(c.Args) - 1
		if rest, restErr := parseFields(c.Args[:last], 3, errCount); restErr == nil && parseCondition(c.Arg(last)) != "" {
			return at, parseCondition(c.Arg(last)), rest, nil
		}
	}
	return at, only, fields, err
}

func checkExpire(form engine.TimeForm) func(*engine.Call) error {
	return func(c *engine.Call) error {
		_, _, _, err := parseExpire(c, form)
		return err
	}
}

// HEXPIRE key time [NX | XX | GT | LT] FIELDS count field [field ...]
func hexpire(form engine.TimeForm) func(*engine.Call) error {
	return func(c *engine.Call) error {
		at, only, fields, argErr := parseExpire(c, form)
		h, err := c.WriteHash(c.Arg(1), fields, 1)
		if err := cmp.Or(err, argErr, admit(c, at)); err != nil {
			return err
		}
		outcome := expiryChanged
		if c.HasPassed(at) {
			outcome = fieldDeleted
		}
		changed := make([][]byte, 0, 8)
		c.Reply.Array(len(fields))
		for _, field := range fields {
			switch _, found := h.Get(field); {
			case !found:
				c.Reply.Int(noSuchField)
			case !only.allows(h.ExpiresAt(field), at):
				c.Reply.Int(refused)
			default:
				expireField(c, h, field, at)
				changed = append(changed, field)
				c.Reply.Int(outcome)
			}
		}
		reportExpiry(c, changed, at)
		return nil
	}
}

// admit needs no permission for a time that only deletes.
func admit(c *engine.Call, at int64) error {
	if c.HasPassed(at) {
		return nil
	}
	return c.AdmitFieldExpiry()
}

// expireField gives a field an expiry time, or deletes it if that has passed.
func expireField(c *engine.Call, h *hash.Hash, field []byte, at int64) {
	if !c.HasPassed(at) {
		c.SetFieldExpiry(c.Arg(1), h, field, at)
	} else if h.Delete(field) {
		c.CountExpiredFields(1)
	}
}

// reportExpiry follows expireField.
func reportExpiry(c *engine.Call, fields [][]byte, at int64) {
	switch {
	case len(fields) == 0:
	case c.HasPassed(at):
		c.Changed(c.Arg(1), config.NotifyHash, "hdel")
		propagateDeletion(c, fields)
	default:
		c.Changed(c.Arg(1), config.NotifyHash, "hexpire")
		propagateExpiry(c, at, fields...)
	}
}

// HPERSIST key FIELDS count field [field ...]
func hpersist(c *engine.Call) error {
	fields, argErr := parseFields(c.Args, 2, errFieldCount)
	h, err := c.WriteHash(c.Arg(1), fields, 1)
	if err := cmp.Or(err, argErr); err != nil {
		return err
	}
	changed := false
	c.Reply.Array(len(fields))
	for _, field := range fields {
		switch _, found := h.Get(field); {
		case !found:
			c.Reply.Int(noSuchField)
		case h.ExpiresAt(field) == hash.NoExpiry:
			c.Reply.Int(noExpiry)
		default:
			h.SetExpiry(field, hash.NoExpiry)
			changed = true
			c.Reply.Int(expiryChanged)
		}
	}
	if changed {
		c.Changed(c.Arg(1), config.NotifyHash, "hpersist")
	}
	return nil
}

// HTTL key FIELDS count field [field ...]
func httl(form engine.TimeForm) func(*engine.Call) error {
	return func(c *engine.Call) error {
		fields, argErr := parseFields(c.Args, 2, errFieldCount)
		h, err := c.ReadHash(c.Arg(1))
		if err := cmp.Or(err, argErr); err != nil {
			return err
		}
		unit := form.UnitMillis()
		c.Reply.Array(len(fields))
		for _, field := range fields {
			_, found := h.Get(field)
			switch at := h.ExpiresAt(field); {
			case !found:
				c.Reply.Int(noSuchField)
			case at == hash.NoExpiry:
				c.Reply.Int(noExpiry)
			default:
				c.Reply.Int64((max(at-form.Origin(c.Now()), 0) + unit - 1) / unit)
			}
		}
		return nil
	}
}
