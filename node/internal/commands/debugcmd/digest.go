package debugcmd

import (
	"encoding/hex"
	"math"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/engine"
)

// digestEntry adds a key's value, and whether the key expires but not when.
func digestEntry(d *types.Digest, codecs *types.Codecs, e store.Entry) error {
	err := codecs.Digest(d, e.Value())
	if e.ExpiresAt() != store.NoExpiry {
		d.Add([]byte("!!expire!!"))
	}
	return err
}

// DEBUG DIGEST
func digestAll(c *engine.Call) (err error) {
	var all, key types.Digest
	codecs := c.Codecs()
	for index := range c.Engine().Store.DBs() {
		seen := false // a database of expired keys counts as empty
		c.InDB(index, func() {
			c.Scan(0, store.End, math.MaxInt, func(e store.Entry) {
				if !seen {
					seen = true
					all.ChainNumber(index)
				}
				key = types.Digest{}
				key.Chain(e.Name())
				if err == nil {
					err = digestEntry(&key, codecs, e)
				}
				all.Add(key[:])
			})
		})
	}
	if err != nil {
		return err
	}
	c.Reply.Simple(hex.EncodeToString(all[:]))
	return nil
}

// DEBUG DIGEST-VALUE [key ...]
func digestValues(c *engine.Call) error {
	digests, codecs := make([]types.Digest, len(c.Args)-2), c.Codecs()
	for i, name := range c.Args[2:] {
		if e := find(c, name); e.Exists() {
			if err := digestEntry(&digests[i], codecs, e); err != nil {
				return err
			}
		}
	}
	c.Reply.Array(len(digests))
	for _, d := range digests {
		c.Reply.Simple(hex.EncodeToString(d[:]))
	}
	return nil
}
