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
	payload, err := c.Codecs().AppendPayload(nil, e.Value(), c.Config.RDBCompression)
	if err != nil {
		return err
	}
	c.Reply.Bulk(payload)
	return nil
}

type restoreOptions struct {
	replace, absolute, pieces bool
	idleSeconds, frequency    int64
}

// RESTORE key ttl payload [REPLACE] [ABSTTL] [IDLETIME seconds | FREQ frequency] [PIECES]
func restore(c *engine.Call) error {
	key := c.Arg(1)
	options, err := parseRestoreOptions(c)
	if err != nil {
		return err
	}
	if c.Write(key).Exists() && !options.replace && !options.pieces {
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
	value, err := restoredValue(c, options)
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
	options, err := parseRestoreOptions(c)
	if err == nil && !options.pieces {
		_, err = restoredValue(c, options)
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
		case c.ArgIs(i, "PIECES"):
			o.pieces = true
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

// joinPieces returns a payload that is too long to be one argument, and the memory
// that its pieces take. They wait in the key as a list, and the argument is the last.
func joinPieces(c *engine.Call) (payload []byte, held int, _ error) {
	const maxPayloadBytes = math.MaxInt32 // as long as any reply of DUMP
	pieces, err := c.ReadList(c.Arg(1))
	if err != nil {
		return nil, 0, err
	}
	length := int64(len(c.Arg(3)))
	for piece := range pieces.All() {
		length += int64(len(piece))
	}
	if length > maxPayloadBytes {
		return nil, 0, engine.Error("ERR the pieces of a payload cannot exceed 2 GiB")
	}
	payload = make([]byte, 0, length)
	for piece := range pieces.All() {
		payload = append(payload, piece...)
	}
	return append(payload, c.Arg(3)...), pieces.Value().Size(), nil
}

func restoredValue(c *engine.Call, options restoreOptions) (_ types.Value, err error) {
	payload, held := c.Arg(3), 0
	if options.pieces {
		if payload, held, err = joinPieces(c); err != nil {
			return types.Value{}, err
		}
	}
	value, err := c.Codecs().ParsePayload(payload)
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
		err = c.CheckRoom(value.Kind, int64(held), int64(value.Size()-held))
	}
	return value, err
}
