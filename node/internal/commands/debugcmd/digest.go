package debugcmd

import (
	"crypto/sha1"
	"crypto/subtle"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/bloom"
	"github.com/slotd/slotd/node/internal/data/types/hash"
	"github.com/slotd/slotd/node/internal/data/types/list"
	"github.com/slotd/slotd/node/internal/data/types/set"
	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/data/types/zset"
	"github.com/slotd/slotd/node/internal/engine"
)

// A digest depends on the data and not on how it is stored. It is computed as
// Redis computes it, so that the two can be compared after a migration. It
// covers whether a key expires but not when, and no stream's consumer groups.
type digest [sha1.Size]byte

// add takes in one of a set of things, whose order does not matter.
func (d *digest) add(data []byte) {
	sum := sha1.Sum(data)
	subtle.XORBytes(d[:], d[:], sum[:])
}

// chain takes in the next of a sequence.
func (d *digest) chain(data []byte) {
	d.add(data)
	*d = sha1.Sum(d[:])
}

func (d *digest) chainNumber(n int) { d.chain(binary.BigEndian.AppendUint32(nil, uint32(n))) }

func (d *digest) addPair(first, second []byte) {
	var pair digest
	pair.chain(first)
	pair.chain(second)
	d.add(pair[:])
}

func (d *digest) takeValue(e store.Entry, limits *types.Limits) {
	const redisModuleType, redisStreamType = 5, 6 // the other kinds have Redis's numbers
	value := e.Value()
	switch value.Kind {
	case types.Stream:
		d.chainNumber(redisStreamType)
	case types.Bloom:
		d.chainNumber(redisModuleType)
	default:
		d.chainNumber(int(value.Kind))
	}
	switch value.Kind {
	case types.String:
		d.chain(value.Bytes)
	case types.List:
		var l list.List
		l.Load(value, limits)
		for element := range l.All() {
			d.chain(element)
		}
	case types.Set:
		var s set.Set
		s.Load(value, limits)
		for member := range s.All() {
			d.add(member)
		}
	case types.SortedSet:
		var z zset.Set
		z.Load(value, limits)
		for member, score := range z.All() {
			d.addPair(member, number.AppendFloat(nil, score))
		}
	case types.Hash:
		var h hash.Hash
		h.Load(value, limits)
		for field, text := range h.All() {
			d.addPair(field, text)
		}
	case types.Bloom:
		for chunk, data := range value.Object.(*bloom.Filter).Chunks(0) {
			d.chainNumber(int(chunk))
			d.chain(data)
		}
	case types.Stream:
		for entry := range value.Object.(*stream.Stream).Range(stream.ID{}, stream.ID{Ms: math.MaxUint64, Seq: math.MaxUint64}) {
			d.chain(fmt.Appendf(nil, "%d.%d", entry.ID.Ms, entry.ID.Seq))
			for field, text := range entry.Pairs() {
				d.chain(field)
				d.chain(text)
			}
		}
	}
	if e.ExpiresAt() != store.NoExpiry {
		d.add([]byte("!!expire!!"))
	}
}

func digestAll(c *engine.Call) error {
	var all digest
	for index := range c.Engine().Store.DBs() {
		seen := false // a database of expired keys counts as empty
		c.InDB(index, func() {
			c.Scan(0, store.End, math.MaxInt, func(e store.Entry) {
				if !seen {
					seen = true
					all.chainNumber(index)
				}
				var key digest
				key.chain(e.Name())
				key.takeValue(e, &c.Config.Limits)
				all.add(key[:])
			})
		})
	}
	c.Reply.Simple(hex.EncodeToString(all[:]))
	return nil
}

func digestValues(c *engine.Call) error {
	c.Reply.Array(len(c.Args) - 2)
	for _, name := range c.Args[2:] {
		var d digest
		if e := find(c, name); e.Exists() {
			d.takeValue(e, &c.Config.Limits)
		}
		c.Reply.Simple(hex.EncodeToString(d[:]))
	}
	return nil
}
