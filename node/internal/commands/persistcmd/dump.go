package persistcmd

import (
	"bytes"
	"errors"
	"math"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

// DUMP key
func dump(c *engine.Call) error {
	e := c.Read(c.Arg(1))
	if !e.Exists() {
		c.Reply.Null()
		return nil
	}
	const maxGuessBytes = 2 << 20
	room := c.Scratch(min(2*e.Size(), maxGuessBytes))
	payload, err := c.PayloadCodecs().AppendPayload(room, e.Value(), c.Config.RDBCompression)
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
	e := c.Set(key, value, expiresAt)
	c.Changed(key, config.NotifyGeneric, "restore")
	e.SetAccess(snapshot.Access(c.Config, c.Now(), options.idleSeconds, options.frequency))
	args := append([][]byte{key, c.IntArg(expiresAt)}, c.Args[3:]...)
	if expiresAt != store.NoExpiry && !options.absolute {
		args = append(args, []byte("ABSTTL"))
	}
	// Whatever reads the journal must not need a later format than the value does.
	if c.Journaling() && !options.pieces && rdb.PayloadVersion(args[2]) != rdb.Version {
		if payload, err := c.Codecs().AppendPayload(nil, e.Value(), c.Config.RDBCompression); err == nil {
			args[2] = payload
		}
	}
	c.Propagate("RESTORE", args...)
	if c.Flags()&spec.Asking != 0 { // only MIGRATE sends RESTORE-ASKING
		c.JournalAsMove(key)
	}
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

// parsePieces parses a payload that is too long to be one argument. Its pieces wait
// in the key as a list, whose size is held, and the argument is the last piece.
func parsePieces(c *engine.Call) (_ types.Value, held int, _ error) {
	const maxPieces, maxIntegerLength = 1 << 16, 20
	list, err := c.ReadList(c.Arg(1))
	if err != nil {
		return types.Value{}, 0, err
	} else if list.Len() >= maxPieces {
		return types.Value{}, 0, engine.Errorf("ERR a payload cannot have more than %d pieces", maxPieces)
	}
	var pieces [][]byte
	for piece := range list.All() {
		if len(piece) <= maxIntegerLength { // the list decodes every integer into one buffer
			piece = bytes.Clone(piece)
		}
		pieces = append(pieces, piece)
	}
	r, t, err := rdb.OpenPieces(append(pieces, c.Arg(3)))
	if err != nil {
		return types.Value{}, 0, payloadError(err)
	}
	value, err := c.Codecs().Read(r, t)
	return value, list.Value().Size(), payloadError(err)
}

func restoredValue(c *engine.Call, options restoreOptions) (value types.Value, err error) {
	held := 0
	if options.pieces {
		value, held, err = parsePieces(c)
	} else {
		value, err = c.PayloadCodecs().ParsePayload(c.Arg(3))
		err = payloadError(err)
	}
	switch {
	case err != nil:
		return value, err
	case value.Kind == types.String && int64(len(value.Bytes)) > c.MaxStringLength():
		return value, engine.ErrTooLong
	}
	if err := c.AdmitValue(value); err != nil {
		return value, err
	}
	return value, c.CheckRoom(value.Kind, int64(held), int64(value.Size()-held))
}

// payloadError returns the reply for a payload that could not be read, or nil.
func payloadError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, rdb.ErrPayloadFooter):
		return engine.Error("ERR DUMP payload version or checksum are wrong")
	case errors.Is(err, rdb.ErrUnsupported):
		return engine.Errorf("ERR Bad data format: %v", errors.Unwrap(err))
	}
	return engine.Error("ERR Bad data format")
}
