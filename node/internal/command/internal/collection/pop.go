package collection

import "github.com/slotd/slotd/node/internal/command"

// ErrNumKeys answers a count of keys that is not a positive integer.
const ErrNumKeys = command.Error("ERR numkeys should be greater than 0")

// MultiPop holds the arguments of LMPOP, ZMPOP and their blocking forms.
type MultiPop struct {
	Keys  [][]byte
	End   int // which of the two words was given
	Count int
}

// ParseMultiPop parses "numkeys key... end [COUNT count]" from the i-th
// argument on.
func ParseMultiPop(c *command.Call, i int, ends [2]string) (pop MultiPop, err error) {
	numKeys, err := c.IntAtLeast(i, 1, ErrNumKeys)
	if err != nil {
		return pop, err
	}
	if numKeys >= len(c.Args)-i-1 {
		return pop, command.ErrSyntax
	}
	pop.Keys, pop.Count = c.Args[i+1:][:numKeys], 1
	i += 1 + numKeys
	if c.ArgIs(i, ends[1]) {
		pop.End = 1
	} else if !c.ArgIs(i, ends[0]) {
		return pop, command.ErrSyntax
	}
	if i++; c.ArgIs(i, "COUNT") && i+1 < len(c.Args) {
		if pop.Count, err = c.IntAtLeast(i+1, 1, "ERR count should be greater than 0"); err != nil {
			return pop, err
		}
		i += 2
	}
	if i < len(c.Args) {
		return pop, command.ErrSyntax
	}
	return pop, nil
}

// ParsePopCount parses the count that may follow the key of a pop, and is one
// if it does not.
func ParsePopCount(c *command.Call) (count int, given bool, err error) {
	switch len(c.Args) {
	case 2:
		return 1, false, nil
	case 3:
		count, err = c.IntAtLeast(2, 0, command.ErrNotPositive)
		return count, true, err
	default:
		return 0, false, command.ErrSyntax
	}
}

// CheckReply fails if the reply has outgrown its limit. A pop writes its reply
// and asks this before it removes anything, so it loses no element.
func CheckReply(c *command.Call) error {
	if c.Reply.Overflowed() {
		return command.ErrReplyTooLarge
	}
	return nil
}
