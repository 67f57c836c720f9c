package persistcmd

import (
	"errors"
	"math"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

// DUMP key
func dump(c *engine.Call) error {
	e := c.Read(c.Arg(1))
	if !e.Exists() {
		c.Reply.Null()
		return nil
	}
	payload, err := snapshot.NewCodec(&c.Config.Limits).AppendPayload(nil, e.Value(), c.Config.RDBCompression)
	c.Reply.Bulk(payload)
	return err
}

type restoreOptions struct {
	replace, absolute      bool
	idleSeconds, frequency int64
}

// RESTORE key ttl payload [REPLACE] [ABSTTL] [IDLETIME seconds | FREQ frequency]
func restore(c *engine.Call) error {
	key := c.Arg(1)
	options, err := parseRestoreOptions(c)
	if err != nil {
		return err
	}
	if c.Write(key).Exists() && !options.replace {
		return engine.Error("BUSYKEY Target key name already exists.")
	}
	expiresAt, err := c.Int64(2)
	switch {
	case err != nil:
		return err
	case expiresAt < 0:
		return engine.Error("ERR Invalid TTL value, must be >= 0")
	case expiresAt != store.NoExpiry && !options.absolute:
		expiresAt = c.Now() + min(expiresAt, math.MaxInt64-c.Now())
	}
	value, err := parsePayload(c, c.Arg(3))
	if err != nil {
		return err
	}

	c.Reply.OK()
	replaced := c.Delete(key)
	if expiresAt != store.NoExpiry && c.HasPassed(expiresAt) {
		if replaced {
			c.Changed(key, config.NotifyGeneric, "del")
			c.Propagate("DEL", key)
		}
		return nil
	}
	c.Set(key, value, expiresAt).SetAccess(snapshot.Access(c.Config, c.Now(), options.idleSeconds, options.frequency))
	c.Changed(key, config.NotifyGeneric, "restore")
	args := append([][]byte{key, c.IntArg(expiresAt)}, c.Args[3:]...)
	if expiresAt != store.NoExpiry && !options.absolute {
		args = append(args, []byte("ABSTTL"))
	}
	c.Propagate("RESTORE", args...)
	return nil
}

func checkRestore(c *engine.Call) error {
	_, err := parseRestoreOptions(c)
	if err == nil {
		_, err = parsePayload(c, c.Arg(3))
	}
	return err
}

func parseRestoreOptions(c *engine.Call) (o restoreOptions, err error) {
	o.idleSeconds, o.frequency = rdb.Unknown, rdb.Unknown
	for i := 4; i < len(c.Args); i++ {
		switch hasValue := i+1 < len(c.Args); {
		case c.ArgIs(i, "REPLACE"):
			o.replace = true
		case c.ArgIs(i, "ABSTTL"):
			o.absolute = true
		case c.ArgIs(i, "IDLETIME") && hasValue && o.frequency == rdb.Unknown:
			i++
			if o.idleSeconds, err = c.Int64(i); o.idleSeconds < 0 {
				err = engine.Error("ERR Invalid IDLETIME value, must be >= 0")
			}
		case c.ArgIs(i, "FREQ") && hasValue && o.idleSeconds == rdb.Unknown:
			i++
			if o.frequency, err = c.Int64(i); o.frequency < 0 || o.frequency > math.MaxUint8 {
				err = engine.Error("ERR Invalid FREQ value, must be >= 0 and <= 255")
			}
		default:
			err = engine.ErrSyntax
		}
		if err != nil {
			break
		}
	}
	return o, err
}

func parsePayload(c *engine.Call, payload []byte) (types.Value, error) {
	value, err := snapshot.NewCodec(&c.Config.Limits).ParsePayload(payload)
	switch {
	case errors.Is(err, rdb.ErrPayloadFooter):
		err = engine.Error("ERR DUMP payload version or checksum are wrong")
	case errors.Is(err, rdb.ErrUnsupported):
		err = engine.Errorf("ERR Bad data format: %v", errors.Unwrap(err))
	case err != nil:
		err = engine.Error("ERR Bad data format")
	case value.Kind == types.String && int64(len(value.Bytes)) > c.MaxStringLength():
		err = engine.ErrTooLong
	default:
		err = c.CheckRoom(value)
	}
	return value, err
}
