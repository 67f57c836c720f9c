package stringcmd

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
)

// GET key
func get(c *engine.Call) error {
	value, exists, err := c.ReadString(c.Arg(1))
	switch {
	case err != nil:
		return err
	case exists:
		c.ReplyValue(value)
	default:
		c.Reply.Null()
	}
	return nil
}

func replyWithValue(c *engine.Call, key []byte) (exists bool, err error) {
	value, exists, err := c.ReadString(key)
	switch {
	case err != nil:
	case exists:
		if c.Reply.Bulk(value); c.Reply.Overflowed() {
			err = engine.ErrReplyTooLarge // before the command changes the key
		}
	default:
		c.Reply.Null()
	}
	return exists, err
}

// MGET key [key ...]
func mget(c *engine.Call) error {
	c.Reply.Array(len(c.Args) - 1)
	for _, key := range c.Args[1:] {
		if _, err := replyWithValue(c, key); err != nil {
			c.Reply.Null() // a key of another type
		}
	}
	return nil
}

// GETDEL key
func getdel(c *engine.Call) error {
	key := c.Arg(1)
	if exists, err := replyWithValue(c, key); err != nil || !exists {
		return err
	}
	c.Delete(key)
	c.Changed(key, config.NotifyGeneric, "del")
	c.Propagate("DEL", key)
	return nil
}

// GETEX key [EX seconds | PX ms | EXAT unix-seconds | PXAT unix-ms | PERSIST]
func getex(c *engine.Call) error {
	var expiry expiryOption
	persist := false
	for i := 2; i < len(c.Args); i++ {
		switch {
		case c.ArgIs(i, "PERSIST") && !expiry.given():
			persist = true
		case !persist && expiry.take(c, i):
			i++
		default:
			return engine.ErrSyntax
		}
	}
	key := c.Arg(1)
	if exists, err := replyWithValue(c, key); err != nil || !exists {
		return err
	}
	switch expiresAt, err := expiry.resolve(c); {
	case err != nil:
		return err
	case expiry.given():
		c.ExpireAt(key, expiresAt)
	case persist && c.Write(key).ExpiresAt() != store.NoExpiry:
		c.Persist(key)
	}
	return nil
}
