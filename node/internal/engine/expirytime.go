package engine

import (
	"math"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
)

// TimeForm is one of the four ways in which commands give an expiry time.
type TimeForm uint8

// The forms, which SET calls EX, PX, EXAT and PXAT.
const (
	Seconds TimeForm = iota + 1
	Millis
	UnixSeconds
	UnixMillis
)

// UnitMillis returns the length of the form's unit.
func (f TimeForm) UnitMillis() int64 {
	if f == Seconds || f == UnixSeconds {
		return 1000
	}
	return 1
}

// Origin returns the time, in Unix milliseconds, from which the form counts.
func (f TimeForm) Origin(now int64) int64 {
	if f == Seconds || f == Millis {
		return now
	}
	return 0
}

// ExpiryTime parses the i-th argument, which must be no less than least, into Unix milliseconds.
func (c *Call) ExpiryTime(i int, form TimeForm, least int64) (int64, error) {
	n, err := c.Int64(i)
	if err != nil {
		return 0, err
	}
	unit, origin := form.UnitMillis(), form.Origin(c.Now())
	if n < least || n < math.MinInt64/unit || n > (math.MaxInt64-origin)/unit {
		return 0, Errorf("ERR invalid expire time in '%s' command", c.cmd.FullName())
	}
	return origin + n*unit, nil
}

// ExpireAt gives a key, which exists, an expiry time, or deletes it if that has
// passed. It reports the change, and journals it in a form that needs no clock.
func (c *Call) ExpireAt(name []byte, expiresAt int64) {
	if c.HasPassed(expiresAt) {
		c.Delete(name)
		c.Changed(name, config.NotifyGeneric, "del")
		c.Propagate("DEL", name)
		return
	}
	// A replica keeps a key whose time has passed, and to the store zero means no time.
	expiresAt = max(expiresAt, 1)
	c.SetExpiry(name, expiresAt)
	c.Changed(name, config.NotifyGeneric, "expire")
	c.Propagate("PEXPIREAT", name, c.IntArg(expiresAt))
}

// Persist takes the expiry time from a key, which has one, and reports the change.
func (c *Call) Persist(name []byte) {
	c.SetExpiry(name, store.NoExpiry)
	c.Changed(name, config.NotifyGeneric, "persist")
	c.Propagate("PERSIST", name)
}
