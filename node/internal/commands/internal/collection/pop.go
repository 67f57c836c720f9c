package collection

import (
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/engine"
)

// ErrNumKeys answers a count of keys that is not a positive integer.
const ErrNumKeys = engine.Error("ERR numkeys should be greater than 0")

// MultiPop holds the arguments of LMPOP, ZMPOP and their blocking forms.
type MultiPop struct {
	Keys  [][]byte
	End   int // which of the two words was given
	Count int
}

// MultiPopper makes the handlers of those commands for one type.
type MultiPopper struct {
	Kind types.Kind
	Ends [2]string
	// Pop takes from the first key that exists, and replies if there is one.
	Pop func(*engine.Call, MultiPop) (found bool, err error)
}

// Now handles LMPOP or ZMPOP.
func (p MultiPopper) Now(c *engine.Call) error {
	args, err := parseMultiPop(c, 1, p.Ends)
	if err != nil {
		return err
	}
	found, err := p.Pop(c, args)
	if !found {
		c.Reply.NullArray()
	}
	return err
}

// OrBlock handles BLMPOP or BZMPOP.
func (p MultiPopper) OrBlock(c *engine.Call) error {
	args, err := parseMultiPop(c, 2, p.Ends)
	if err != nil {
		return err
	}
	timeout, err := c.TimeoutSeconds(1)
	if err != nil {
		return err
	}
	ready := args
	ready.Keys = c.ReadyAmong(args.Keys)
	if found, err := p.Pop(c, ready); found || err != nil {
		return err
	}
	return c.Block(engine.BlockOn{Keys: args.Keys, Kind: p.Kind, Timeout: timeout})
}

// parseMultiPop parses "numkeys key... end [COUNT count]" from the i-th
// argument on.
func parseMultiPop(c *engine.Call, i int, ends [2]string) (pop MultiPop, err error) {
	numKeys, err := c.IntAtLeast(i, 1, ErrNumKeys)
	if err != nil {
		return pop, err
	}
	if numKeys >= len(c.Args)-i-1 {
		return pop, engine.ErrSyntax
	}
	pop.Keys, pop.Count = c.Args[i+1:][:numKeys], 1
	i += 1 + numKeys
	if c.ArgIs(i, ends[1]) {
		pop.End = 1
	} else if !c.ArgIs(i, ends[0]) {
		return pop, engine.ErrSyntax
	}
	if i++; c.ArgIs(i, "COUNT") && i+1 < len(c.Args) {
		if pop.Count, err = c.IntAtLeast(i+1, 1, "ERR count should be greater than 0"); err != nil {
			return pop, err
		}
		i += 2
	}
	if i < len(c.Args) {
		return pop, engine.ErrSyntax
	}
	return pop, nil
}

// ParsePopCount parses the count that may follow the key of a pop, and is one
// if it does not.
func ParsePopCount(c *engine.Call) (count int, given bool, err error) {
	switch len(c.Args) {
	case 2:
		return 1, false, nil
	case 3:
		count, err = c.IntAtLeast(2, 0, engine.ErrNotPositive)
		return count, true, err
	default:
		return 0, false, engine.ErrSyntax
	}
}

// CheckReply fails if the reply has outgrown its limit. A pop writes its reply
// and asks this before it removes anything, so it loses no element.
func CheckReply(c *engine.Call) error {
	if c.Reply.Overflowed() {
		return engine.ErrReplyTooLarge
	}
	return nil
}
