package proxy

import (
	"slices"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

// call is the request that is being taken. It points into the client's input.
type call struct {
	cmd  *engine.Spec
	args [][]byte
	raw  []byte
	keys []int // indexes of args

	policy policy // of spec
}

// forget lets go of the input.
func (c *call) forget() {
	const maxKeptArgs = 64
	if c.raw = nil; cap(c.args) > maxKeptArgs {
		c.args, c.keys = nil, nil
	}
	clear(c.args[:cap(c.args)])
}

// appendTo appends the request as an array, even if it came inline.
func (c *call) appendTo(dst []byte) []byte {
	if c.raw[0] == '*' {
		return append(dst, c.raw...)
	}
	return resp.AppendCommand(dst, c.args...)
}

func (c *call) traits() traits {
	t := c.policy.traits
	if t&blocking != 0 && !c.mayBlock() {
		t &^= blocking | private | popping
	}
	if t&blocking != 0 && c.cmd.ACL&spec.ACLStream != 0 && slices.ContainsFunc(c.args, func(arg []byte) bool { return string(arg) == "$" }) {
		t &^= repeatable // it would wait from a later entry, and skip those between
	}
	if len(c.raw) >= largeRequestBytes {
		t |= private
	}
	return t
}

// mayBlock tells a stream read with BLOCK from one without.
func (c *call) mayBlock() bool {
	if c.cmd.ACL&spec.ACLStream == 0 || len(c.keys) == 0 {
		return true
	}
	for _, arg := range c.args[1:c.keys[0]] {
		if engine.Is(arg, "BLOCK") {
			return true
		}
	}
	return false
}

// keysInLocked returns a set that lasts until it is next called.
func (l *lane) keysInLocked(c *call) (keys keySet) {
	if len(c.keys) == 1 {
		return keySet{count: 1, slot: slots.ForKey(c.args[c.keys[0]])}
	}
	keys.buffer = l.slotBuffer[:0]
	for _, i := range c.keys {
		keys.add(l.seed, c.args[i])
	}
	return keys
}
