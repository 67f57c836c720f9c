package keycmd

import (
	"time"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/eviction"
)

// EXISTS key [key ...]
func exists(c *engine.Call) error { return countFound(c, c.Peek) }

// TOUCH key [key ...]
func touch(c *engine.Call) error { return countFound(c, c.Read) }

func countFound(c *engine.Call, find func(key []byte) store.Entry) error {
	found := 0
	for _, key := range c.Args[1:] {
		if find(key).Exists() {
			found++
		}
	}
	c.Reply.Int(found)
	return nil
}

// TYPE key
func typeOf(c *engine.Call) error {
	e := c.Peek(c.Arg(1))
	if !e.Exists() {
		c.Reply.Simple("none")
		return nil
	}
	d, err := c.Engine().Types.Of(e.Kind())
	if err != nil {
		return err
	}
	c.Reply.Simple(d.Name)
	return nil
}

// OBJECT ENCODING | FREQ | IDLETIME | REFCOUNT key
func inspect(describe func(*engine.Call, store.Entry) error) func(*engine.Call) error {
	return func(c *engine.Call) error {
		if e := c.Peek(c.Arg(2)); e.Exists() {
			return describe(c, e)
		}
		c.Reply.Null()
		return nil
	}
}

func encoding(c *engine.Call, e store.Entry) error {
	name, err := Encoding(c, e)
	if err != nil {
		return err
	}
	c.Reply.BulkString(name)
	return nil
}

// Encoding returns Redis's name for the form of an entry's value.
func Encoding(c *engine.Call, e store.Entry) (string, error) {
	if e.Edited() {
		return "raw", nil
	}
	d, err := c.Engine().Types.Of(e.Kind())
	if err != nil {
		return "", err
	}
	return d.EncodingOf(e.Value()), nil
}

const policyCaveat = " Please note that when switching between policies at runtime LRU and LFU data will take some time to adjust."

func frequency(c *engine.Call, e store.Entry) error {
	if !c.Config.MaxMemoryPolicy.LFU() {
		return engine.Error("ERR An LFU maxmemory policy is not selected, access frequency not tracked." + policyCaveat)
	}
	c.Reply.Int(int(eviction.Frequency(c.Config, e.Access(), c.Now())))
	return nil
}

func idleTime(c *engine.Call, e store.Entry) error {
	if c.Config.MaxMemoryPolicy.LFU() {
		return engine.Error("ERR An LFU maxmemory policy is selected, idle time not tracked." + policyCaveat)
	}
	c.Reply.Int64(int64(eviction.IdleTime(e.Access(), c.Now()) / time.Second))
	return nil
}

func referenceCount(c *engine.Call, _ store.Entry) error {
	c.Reply.Int(1)
	return nil
}
