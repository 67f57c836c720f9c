package stringcmd

import (
	"math"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// SET key value [NX | XX | IFEQ value | IFNE value | IFDEQ digest | IFDNE digest] [GET]
// [EX seconds | PX ms | EXAT unix-seconds | PXAT unix-ms | KEEPTTL]
func set(c *engine.Call) error {
	if len(c.Args) > 3 {
		return setWithOptions(c)
	}
	put(c, c.Arg(1), c.Arg(2), store.NoExpiry)
	c.Reply.OK()
	return nil
}

// setKeyFlags lets a user who may only write a key set it, unless that tells of the old value.
func setKeyFlags(args [][]byte) spec.KeyFlags {
	for _, option := range args[3:] {
		if engine.Is(option, "GET") || parseComparison(option).given {
			return spec.RW | spec.Access | spec.Update
		}
	}
	return spec.OW | spec.Update
}

type setOptions struct {
	ifMissing, ifPresent bool
	get                  bool
	compare              comparison
	expiresAt            int64
}

// parseSetOptions reads from the first on. Those that concern the old value are for a single key.
func parseSetOptions(c *engine.Call, first int, single bool) (o setOptions, err error) {
	var expiry expiryOption
	keepExpiry := false
	for i := first; i < len(c.Args); i++ {
		switch {
		case !keepExpiry && expiry.take(c, i):
			i++
		case c.ArgIs(i, "NX") && !o.ifPresent && !o.compare.given:
			o.ifMissing = true
		case c.ArgIs(i, "XX") && !o.ifMissing && !o.compare.given:
			o.ifPresent = true
		case c.ArgIs(i, "GET") && single:
			o.get = true
		case c.ArgIs(i, "KEEPTTL") && !expiry.given():
			keepExpiry = true
		case single && !o.ifMissing && !o.ifPresent && o.compare.take(c, i):
			i++
		default:
			return o, engine.ErrSyntax
		}
	}
	if o.expiresAt, err = expiry.resolve(c); keepExpiry {
		o.expiresAt = engine.KeepExpiry
	}
	return o, err
}

func setWithOptions(c *engine.Call) error {
	key := c.Arg(1)
	o, err := parseSetOptions(c, 3, true)
	if err == nil && o.get {
		_, err = replyWithValue(c, key)
	}
	if err != nil {
		return err
	}
	allowed := !o.ifMissing && !o.ifPresent || c.Write(key).Exists() == o.ifPresent
	if o.compare.given {
		if allowed, err = o.compare.holds(c, key); err != nil {
			return err
		}
	}
	switch {
	case allowed && o.compare.given:
		putAsSet(c, key, c.Arg(2), o.expiresAt)
	case allowed:
		put(c, key, c.Arg(2), o.expiresAt)
	}
	switch {
	case o.get:
	case allowed:
		c.Reply.OK()
	default:
		c.Reply.Null()
	}
	return nil
}

// put stores a string and reports the change. The journal gets an expiry time as an absolute one.
func put(c *engine.Call, key, value []byte, expiresAt int64) {
	c.SetString(key, value, expiresAt)
	c.Changed(key, config.NotifyString, "set")
	if expiresAt > 0 {
		c.Notify(key, config.NotifyGeneric, "expire")
		c.Propagate("SET", key, value, []byte("PXAT"), c.IntArg(expiresAt))
	}
}

// putAsSet is put for a command that older replicas lack. The journal gets a plain SET.
func putAsSet(c *engine.Call, key, value []byte, expiresAt int64) {
	switch put(c, key, value, expiresAt); expiresAt {
	case engine.KeepExpiry:
		c.Propagate("SET", key, value, []byte("KEEPTTL"))
	case store.NoExpiry:
		c.Propagate("SET", key, value)
	}
}

// SETNX key value
func setnx(c *engine.Call) error {
	missing := !c.Write(c.Arg(1)).Exists()
	if missing {
		put(c, c.Arg(1), c.Arg(2), store.NoExpiry)
	}
	c.Reply.Bit(missing)
	return nil
}

// SETEX key seconds value
// PSETEX key ms value
func setExpiring(form engine.TimeForm) func(*engine.Call) error {
	return func(c *engine.Call) error {
		expiresAt, err := c.ExpiryTime(2, form, 1)
		if err != nil {
			return err
		}
		put(c, c.Arg(1), c.Arg(3), expiresAt)
		c.Reply.OK()
		return nil
	}
}

// GETSET key value
func getset(c *engine.Call) error {
	if _, err := replyWithValue(c, c.Arg(1)); err != nil {
		return err
	}
	put(c, c.Arg(1), c.Arg(2), store.NoExpiry)
	c.Propagate("SET", c.Arg(1), c.Arg(2))
	return nil
}

// MSET key value [key value ...]
func mset(c *engine.Call) error {
	if len(c.Args)%2 == 0 {
		return c.ErrArity()
	}
	putAll(c)
	c.Reply.OK()
	return nil
}

// MSETNX key value [key value ...]
func msetnx(c *engine.Call) error {
	if len(c.Args)%2 == 0 {
		return c.ErrArity()
	}
	for i := 1; i < len(c.Args); i += 2 {
		if c.Write(c.Arg(i)).Exists() {
			c.Reply.Int(0)
			return nil
		}
	}
	putAll(c)
	c.Reply.Int(1)
	return nil
}

// MSETEX count key value [key value ...] [NX | XX] [EX seconds | PX ms | EXAT unix-seconds | PXAT unix-ms | KEEPTTL]
func msetex(c *engine.Call) error {
	count, err := c.IntBetween(1, 1, math.MaxInt32)
	if err != nil {
		return engine.Error("ERR invalid numkeys value")
	}
	end := 2 + 2*count
	if end > len(c.Args) {
		return engine.Error("ERR wrong number of key-value pairs")
	}
	o, err := parseSetOptions(c, end, false)
	if err != nil {
		return err
	}
	for i := 2; i < end && (o.ifMissing || o.ifPresent); i += 2 {
		if c.Write(c.Arg(i)).Exists() != o.ifPresent {
			c.Reply.Int(0)
			return nil
		}
	}
	for i := 2; i < end; i += 2 {
		putAsSet(c, c.Arg(i), c.Arg(i+1), o.expiresAt)
	}
	c.Reply.Int(1)
	return nil
}

func putAll(c *engine.Call) {
	for i := 1; i < len(c.Args); i += 2 {
		put(c, c.Arg(i), c.Arg(i+1), store.NoExpiry)
	}
}
