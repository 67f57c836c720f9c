package debugcmd

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/slotd/slotd/node/internal/commands/keycmd"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/eviction"
)

// find looks a key up without using it, counting it or expiring it.
func find(c *engine.Call, name []byte) store.Entry { return c.DB().Find(c.Engine().Store.Key(name)) }

func object(c *engine.Call) error {
	const payloadFraming = 11 // a byte of type, two of version and eight of checksum
	e := find(c, c.Arg(2))
	if !e.Exists() {
		return engine.ErrNoSuchKey
	}
	payload, err := c.Codecs().AppendPayload(nil, e.Value(), c.Config.RDBCompression)
	if err != nil {
		return err
	}
	encoding, err := keycmd.Encoding(c, e)
	if err != nil {
		return err
	}
	c.Reply.Simple(fmt.Sprintf("Value at:0x0 refcount:1 encoding:%s serializedlength:%d lru:%d lru_seconds_idle:%d",
		encoding, len(payload)-payloadFraming, e.Access(), eviction.IdleTime(e.Access(), c.Now())/time.Second))
	return nil
}

// DEBUG POPULATE count [prefix [size]]
func populate(c *engine.Call) error {
	if len(c.Args) > 5 {
		return c.ErrSubcommandSyntax()
	}
	count, err := c.IntAtLeast(2, 0, engine.ErrNotPositive)
	if err != nil {
		return err
	}
	prefix, size := "key", 0
	if len(c.Args) > 3 {
		prefix = string(c.Arg(3))
	}
	if len(c.Args) > 4 {
		if size, err = c.IntAtLeast(4, 0, engine.ErrNotPositive); err != nil {
			return err
		}
		if int64(size) > c.MaxStringLength() {
			return engine.ErrTooLong
		}
	}

	var name, value []byte
	padded := make([]byte, size)
	for i := range int64(count) {
		if limit := c.Config.MaxMemory; limit > 0 && c.Engine().UsedMemory() > limit {
			return engine.ErrOOM
		}
		name = strconv.AppendInt(append(append(name[:0], prefix...), ':'), i, 10)
		if c.Write(name).Exists() {
			continue
		}
		value = strconv.AppendInt(append(value[:0], "value:"...), i, 10)
		stored := value
		if size > 0 {
			copy(padded, value) // values never get shorter, so nothing is left of the last
			stored = padded
		}
		c.SetString(name, stored, store.NoExpiry)
		c.Changed(name, 0, "")
		c.Propagate("SET", name, stored)
	}
	c.Reply.OK()
	return nil
}

func setActiveExpiry(c *engine.Call) error {
	on, err := c.Int(2)
	if err != nil {
		return err
	}
	c.Engine().SetActiveExpiry(on != 0)
	c.Reply.OK()
	return nil
}

func sleep(c *engine.Call) error {
	seconds, err := c.Float(2)
	if err != nil {
		return err
	}
	time.Sleep(time.Duration(min(max(seconds, 0), math.MaxInt32) * float64(time.Second)))
	c.Reply.OK()
	return nil
}

func echoError(c *engine.Call) error { return engine.Error(c.Arg(2)) }

func logMessage(c *engine.Call) error {
	c.Engine().Log.Warn("DEBUG LOG", "message", string(c.Arg(2)))
	c.Reply.OK()
	return nil
}
