package hashcmd

import (
	"cmp"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/hash"
	"github.com/slotd/slotd/node/internal/engine"
)

// HGETDEL key FIELDS count field [field ...]
func hgetdel(c *engine.Call) error {
	fields, argErr := parseFields(c.Args, 2, errFieldCount)
	h, err := c.WriteHash(c.Arg(1), fields, 1)
	if err := cmp.Or(err, argErr); err != nil {
		return err
	}
	if !valuesFitReply(c, h, fields, true) {
		return engine.ErrReplyTooLarge
	}
	deleted := make([][]byte, 0, 8)
	c.Reply.Array(len(fields))
	for _, field := range fields {
		if replyValue(c, h, field); h.Delete(field) {
			deleted = append(deleted, field)
		}
	}
	if len(deleted) > 0 {
		c.Changed(c.Arg(1), config.NotifyHash, "hdel")
		propagateDeletion(c, deleted)
	}
	return nil
}

// valuesFitReply lets a command that changes fields as it replies fail before the first change.
// One that deletes them gives each value once, however often its field is named.
func valuesFitReply(c *engine.Call, h *hash.Hash, fields [][]byte, deleting bool) bool {
	const framingBytes = 40 // also enough for the text of an integer
	room := resp.MaxBuffered - c.Reply.Len() - framingBytes*(len(fields)+1)
	if h.Value().Size() <= room/max(len(fields), 1) {
		return true
	}
	counted := map[string]bool{}
	for _, field := range fields {
		if value, found := h.Get(field); found && !counted[string(field)] {
			if room -= len(value); deleting {
				counted[string(field)] = true
			}
		}
	}
	return room >= 0
}

// open checks the key's type before the arguments, as Redis does.
func open(c *engine.Call, o options, stride int, argErr error) (*hash.Hash, error) {
	h, err := c.WriteHash(c.Arg(1), o.fields, stride)
	if err = cmp.Or(err, argErr); err == nil && o.timed {
		err = admit(c, o.expiresAt)
	}
	return h, err
}

// HGETEX key [EX seconds | PX ms | EXAT seconds | PXAT ms | PERSIST] FIELDS count field [field ...]
func hgetex(c *engine.Call) error {
	o, err := parseGetOptions(c)
	h, err := open(c, o, 1, err)
	if err != nil {
		return err
	}
	if !valuesFitReply(c, h, o.fields, o.timed && c.HasPassed(o.expiresAt)) {
		return engine.ErrReplyTooLarge
	}
	changed := make([][]byte, 0, 8)
	c.Reply.Array(len(o.fields))
	for _, field := range o.fields {
		replyValue(c, h, field)
		if o.untimed && h.ExpiresAt(field) != hash.NoExpiry {
			h.SetExpiry(field, hash.NoExpiry)
			changed = append(changed, field)
		} else if _, found := h.Get(field); found && o.timed {
			expireField(c, h, field, o.expiresAt)
			changed = append(changed, field)
		}
	}
	if o.timed {
		reportExpiry(c, changed, o.expiresAt)
	} else if len(changed) > 0 {
		c.Changed(c.Arg(1), config.NotifyHash, "hpersist")
		propagateFields(c, "HPERSIST", changed, c.Arg(1))
	}
	return nil
}

// HSETEX key [NX | XX] [FNX | FXX] [EX seconds | PX ms | EXAT seconds | PXAT ms | KEEPTTL]
// FIELDS count field value [field value ...]
func hsetex(c *engine.Call) error {
	o, err := parseSetOptions(c)
	h, err := open(c, o, 2, err)
	if err != nil {
		return err
	}
	names, allowed := make([][]byte, 0, 8), o.onKey.accepts(h.Len() > 0)
	for i := 0; i < len(o.fields) && allowed; i += 2 {
		if names = append(names, o.fields[i]); o.onFields != "" {
			_, found := h.Get(o.fields[i])
			allowed = o.onFields.accepts(found)
		}
	}
	if c.Reply.Bit(allowed); !allowed {
		return nil
	}
	if c.PropagateNothing(); c.Journaling() {
		c.Propagate("HSET", append([][]byte{c.Arg(1)}, o.fields...)...)
	}
	for i, field := range names {
		if o.untimed {
			h.Update(field, o.fields[2*i+1])
			propagateKeptExpiry(c, h, field)
		} else {
			h.Set(field, o.fields[2*i+1])
		}
	}
	c.Changed(c.Arg(1), config.NotifyHash, "hset")
	if o.timed {
		for _, field := range names {
			expireField(c, h, field, o.expiresAt)
		}
		reportExpiry(c, names, o.expiresAt)
	}
	return nil
}

// propagateKeptExpiry follows an HSET in the journal, which takes a field's expiry time away.
func propagateKeptExpiry(c *engine.Call, h *hash.Hash, field []byte) {
	if at := h.ExpiresAt(field); at != hash.NoExpiry {
		propagateExpiry(c, at, field)
	}
}
