package keycmd

import (
	"bytes"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
)

const errSameKey = engine.Error("ERR source and destination objects are the same")

// RENAME key newkey
func rename(c *engine.Call) error {
	from, to := c.Arg(1), c.Arg(2)
	source := c.Write(from)
	if !source.Exists() {
		return engine.ErrNoSuchKey
	}
	if !bytes.Equal(from, to) {
		c.Delete(to)
		renameEntry(c, source, from, to)
	}
	c.Reply.OK()
	return nil
}

// RENAMENX key newkey
func renamenx(c *engine.Call) error {
	from, to := c.Arg(1), c.Arg(2)
	source := c.Write(from)
	if !source.Exists() {
		return engine.ErrNoSuchKey
	}
	free := !c.Write(to).Exists()
	if free {
		renameEntry(c, source, from, to)
	}
	c.Reply.Bit(free)
	return nil
}

func renameEntry(c *engine.Call, source store.Entry, from, to []byte) {
	moveEntry(c, to, source)
	c.Delete(from)
	c.Changed(from, config.NotifyGeneric, "rename_from")
	c.Changed(to, config.NotifyGeneric, "rename_to")
}

// moveEntry makes a key of the value, expiry time and history of use of a source
// that is about to be deleted. A large value changes hands without a copy.
func moveEntry(c *engine.Call, key []byte, source store.Entry) {
	c.Set(key, source.Handover(), source.ExpiresAt()).SetAccess(source.Access())
}

// MOVE key db
func move(c *engine.Call) error {
	if c.Config.IsSingleDBCluster() {
		return engine.Error("ERR MOVE is not allowed in cluster mode")
	}
	key := c.Arg(1)
	db, err := databaseArg(c, 2)
	if err != nil {
		return err
	}
	if db == c.Client.DB {
		return errSameKey
	}
	source, moved := c.Write(key), false
	c.InDB(db, func() {
		if moved = source.Exists() && !c.Write(key).Exists(); moved {
			moveEntry(c, key, source)
		}
	})
	if moved {
		c.Delete(key)
		c.Changed(key, config.NotifyGeneric, "move_from")
		c.InDB(db, func() { c.Changed(key, config.NotifyGeneric, "move_to") })
	}
	c.Reply.Bit(moved)
	return nil
}

// COPY source destination [DB db] [REPLACE]
func copyKey(c *engine.Call) (err error) {
	from, to := c.Arg(1), c.Arg(2)
	db, replace := c.Client.DB, false
	for i := 3; i < len(c.Args) && err == nil; i++ {
		switch {
		case c.ArgIs(i, "REPLACE"):
			replace = true
		case c.ArgIs(i, "DB") && i+1 < len(c.Args):
			i++
			if db, err = databaseArg(c, i); db > 0 && c.Config.IsSingleDBCluster() {
				err = engine.Error("ERR Copying to another database is not allowed in cluster mode")
			}
		default:
			err = engine.ErrSyntax
		}
	}
	switch {
	case err != nil:
		return err
	case db == c.Client.DB && bytes.Equal(from, to):
		return errSameKey
	}

	source, copied := c.Read(from), false
	c.InDB(db, func() {
		if copied = source.Exists() && (replace || !c.Write(to).Exists()); !copied {
			return
		}
		value := source.Value()
		if err = c.CheckRoom(value.Kind, 0, int64(value.Size())); err != nil {
			return
		}
		if value.Object != nil {
			value.Object = value.Object.Clone()
		}
		c.NoteDestination(to)
		c.Delete(to)
		c.Set(to, value, source.ExpiresAt())
		c.Changed(to, config.NotifyGeneric, "copy_to")
	})
	c.Reply.Bit(copied)
	return err
}
