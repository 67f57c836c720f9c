package keycmd

import (
	"math"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
)

// EXPIRE | PEXPIRE | EXPIREAT | PEXPIREAT key time [NX | XX] [GT | LT]
func expire(form engine.TimeForm) func(*engine.Call) error {
	return func(c *engine.Call) error {
		condition, err := parseCondition(c.Args[3:])
		if err != nil {
			return err
		}
		expiresAt, err := c.ExpiryTime(2, form, math.MinInt64)
		if err != nil {
			return err
		}
		e := c.Write(c.Arg(1))
		allowed := e.Exists() && condition.allows(e.ExpiresAt(), expiresAt)
		if allowed {
			c.ExpireAt(c.Arg(1), expiresAt)
		}
		c.Reply.Bit(allowed)
		return nil
	}
}

// condition limits when a key's expiry time may be changed.
type condition struct{ ifNone, ifAny, ifLater, ifSooner bool }

func parseCondition(options [][]byte) (cond condition, err error) {
	for _, option := range options {
		switch {
		case engine.Is(option, "NX"):
			cond.ifNone = true
		case engine.Is(option, "XX"):
			cond.ifAny = true
		case engine.Is(option, "GT"):
			cond.ifLater = true
		case engine.Is(option, "LT"):
			cond.ifSooner = true
		default:
			return cond, engine.Errorf("ERR Unsupported option %.128s", option)
		}
	}
	switch {
	case cond.ifNone && (cond.ifAny || cond.ifLater || cond.ifSooner):
		err = engine.Error("ERR NX and XX, GT or LT options at the same time are not compatible")
	case cond.ifLater && cond.ifSooner:
		err = engine.Error("ERR GT and LT options at the same time are not compatible")
	}
	return cond, err
}

func (cond condition) allows(current, next int64) bool {
	if current == store.NoExpiry { // which is later than any time
		return !cond.ifAny && !cond.ifLater
	}
	return !cond.ifNone && (!cond.ifLater || next > current) && (!cond.ifSooner || next < current)
}

// PERSIST key
func persist(c *engine.Call) error {
	e := c.Write(c.Arg(1))
	expiring := e.Exists() && e.ExpiresAt() != store.NoExpiry
	if expiring {
		c.Persist(c.Arg(1))
	}
	c.Reply.Bit(expiring)
	return nil
}

// TTL | PTTL | EXPIRETIME | PEXPIRETIME key
func ttl(form engine.TimeForm) func(*engine.Call) error {
	const missing, neverExpires = -2, -1
	return func(c *engine.Call) error {
		switch e := c.Peek(c.Arg(1)); {
		case !e.Exists():
			c.Reply.Int(missing)
		case e.ExpiresAt() == store.NoExpiry:
			c.Reply.Int(neverExpires)
		default:
			millis, unit := uint64(max(e.ExpiresAt()-form.Origin(c.Now()), 0)), uint64(form.UnitMillis())
			c.Reply.Int64(int64((millis + unit/2) / unit))
		}
		return nil
	}
}
