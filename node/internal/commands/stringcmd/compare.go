package stringcmd

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"

	"github.com/zeebo/xxh3"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

const digestLength = 16

// comparison is the IFEQ, IFNE, IFDEQ or IFDNE of a command.
type comparison struct {
	given, unequal, byDigest bool
	operand                  []byte
}

func parseComparison(option []byte) comparison {
	switch {
	case engine.Is(option, "IFEQ"):
		return comparison{given: true}
	case engine.Is(option, "IFNE"):
		return comparison{given: true, unequal: true}
	case engine.Is(option, "IFDEQ"):
		return comparison{given: true, byDigest: true}
	case engine.Is(option, "IFDNE"):
		return comparison{given: true, unequal: true, byDigest: true}
	}
	return comparison{}
}

// take reports whether the i-th argument is such an option, with an operand after it. Two may not mix.
func (o *comparison) take(c *engine.Call, i int) bool {
	next := parseComparison(c.Arg(i))
	if !next.given || i+1 == len(c.Args) || o.given && (o.unequal != next.unequal || o.byDigest != next.byDigest) {
		return false
	}
	*o, o.operand = next, c.Arg(i+1)
	return true
}

// holds compares a key's string. A missing key is unequal to everything.
func (o *comparison) holds(c *engine.Call, key []byte) (bool, error) {
	value, exists, err := c.WriteString(key)
	switch {
	case err != nil || !exists:
		return err == nil && o.unequal, err
	case !o.byDigest:
		return bytes.Equal(value, o.operand) != o.unequal, nil
	case len(o.operand) != digestLength:
		return false, engine.Error("ERR must be exactly 16 hexadecimal characters")
	}
	return bytes.EqualFold(digestOf(c, value), o.operand) != o.unequal, nil
}

func digestOf(c *engine.Call, value []byte) []byte {
	return hex.AppendEncode(c.Scratch(digestLength), binary.BigEndian.AppendUint64(c.Scratch(8), xxh3.Hash(value)))
}

// DIGEST key
func digest(c *engine.Call) error {
	value, exists, err := c.ReadString(c.Arg(1))
	if exists {
		c.Reply.Bulk(digestOf(c, value))
	} else {
		c.Reply.Null()
	}
	return err
}

// DELEX key [IFEQ value | IFNE value | IFDEQ digest | IFDNE digest]
func delex(c *engine.Call) error {
	var o comparison
	switch {
	case len(c.Args) != 2 && len(c.Args) != 4:
		return c.ErrArity()
	case len(c.Args) == 4 && !o.take(c, 2):
		return engine.Error("ERR Invalid condition. Use IFEQ, IFNE, IFDEQ, or IFDNE")
	}
	if _, _, err := c.WriteString(c.Arg(1)); err != nil && o.given {
		return engine.Error("ERR Key should be of string type if conditions are specified")
	}
	return deleteIf(c, &o)
}

// delexKeyFlags asks for the right to read a key that is compared.
func delexKeyFlags(args [][]byte) spec.KeyFlags {
	if len(args) > 2 {
		return spec.RW | spec.Access | spec.Delete
	}
	return spec.RM | spec.Delete
}

// DELIFEQ key value
func delifeq(c *engine.Call) error { return deleteIf(c, &comparison{given: true, operand: c.Arg(2)}) }

func deleteIf(c *engine.Call, o *comparison) (err error) {
	key, allowed := c.Arg(1), true
	if o.given {
		allowed, err = o.holds(c, key)
	}
	deleted := allowed && c.Delete(key)
	if deleted {
		c.Changed(key, config.NotifyGeneric, "del")
		c.Propagate("DEL", key)
	}
	c.Reply.Bit(deleted)
	return err
}
