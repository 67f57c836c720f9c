// Package throttlecmd implements redis-cell's rate limiter. Its state is an
// ordinary string that expires: the Unix time, in nanoseconds, at which the
// whole burst is available again.
package throttlecmd

import (
	"time"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// maxSpan bounds a period and the time that a burst takes to return, so that no sum overflows.
const maxSpan = 100 * 365 * 24 * time.Hour

// Commands returns CL.THROTTLE. Its version is redis-cell's.
func Commands() []engine.Spec {
	return spec.InGroup("throttle", []engine.Spec{{
		Name: "cl.throttle", Arity: -5, Flags: spec.Write | spec.DenyOOM | spec.Fast, Handler: throttle,
		Keys:  spec.FirstKey(spec.RW | spec.Access | spec.Update),
		Since: "0.1.0", Summary: "Lets an action through or refuses it, by a rate and a burst.",
		Differences: "Rates above 1,000 a second work, and errors are worded differently.",
	}})
}

// CL.THROTTLE key max_burst count period [quantity]
func throttle(c *engine.Call) error {
	b, quantity, err := parse(c)
	if err != nil {
		return err
	}
	key, now := c.Arg(1), c.NowNanos()
	stored, exists, err := c.WriteString(key)
	if err != nil {
		return err
	}
	paidAt, valid := number.ParseInt(stored)
	if exists && !valid {
		return engine.ErrNotInteger
	}
	v := b.take(time.Duration(max(paidAt, now)-now), quantity)
	if !v.limited && quantity > 0 {
		paidAt = now + int64(v.debt)
		value, expiresAt := c.IntArg(paidAt), wholeUnits(time.Duration(paidAt), time.Millisecond)
		c.SetString(key, value, expiresAt)
		c.Changed(key, config.NotifyString, "set")
		c.Notify(key, config.NotifyGeneric, "expire")
		c.Propagate("SET", key, value, []byte("PXAT"), c.IntArg(expiresAt))
	}
	c.Reply.Array(5)
	c.Reply.Bit(v.limited)
	c.Reply.Int64(b.limit)
	c.Reply.Int64(v.remaining)
	c.Reply.Int64(wholeUnits(v.retryAfter, time.Second))
	c.Reply.Int64(wholeUnits(v.debt, time.Second))
	return nil
}

func parse(c *engine.Call) (b bucket, quantity int64, err error) {
	if len(c.Args) > 6 {
		return b, 0, c.ErrArity()
	}
	numbers := [4]int64{3: 1}
	for i := 2; i < len(c.Args); i++ {
		if numbers[i-2], err = c.Int64(i); err != nil {
			return b, 0, err
		}
	}
	burst, count, period, quantity := numbers[0], numbers[1], numbers[2], numbers[3]
	switch {
	case burst < 0 || quantity < 0:
		return b, 0, engine.Error("ERR max_burst and quantity cannot be negative")
	case count < 1 || period < 1:
		return b, 0, engine.Error("ERR zero rates are not supported: count and period must be at least 1")
	case period > int64(maxSpan/time.Second):
		return b, 0, engine.Error("ERR period cannot exceed 100 years")
	}
	b.interval = time.Duration(period) * time.Second / time.Duration(count)
	switch {
	case b.interval == 0:
		return b, 0, engine.Error("ERR the rate cannot exceed one a nanosecond")
	case burst >= int64(maxSpan/b.interval):
		return b, 0, engine.Error("ERR max_burst would take more than 100 years to return at this rate")
	}
	b.limit = burst + 1
	return b, quantity, nil
}
