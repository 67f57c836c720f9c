package listcmd

import (
	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/list"
	"github.com/slotd/slotd/node/internal/engine"
)

// The words for each list.End.
var (
	endWords    = [2]string{"LEFT", "RIGHT"}
	pushEvents  = [2]string{"lpush", "rpush"}
	popEvents   = [2]string{"lpop", "rpop"}
	popCommands = [2]string{"LPOP", "RPOP"}
)

func lpush(c *engine.Call) error  { return push(c, list.Head, true) }
func rpush(c *engine.Call) error  { return push(c, list.Tail, true) }
func lpushx(c *engine.Call) error { return push(c, list.Head, false) }
func rpushx(c *engine.Call) error { return push(c, list.Tail, false) }

func push(c *engine.Call, end list.End, create bool) error {
	l, err := c.WriteList(c.Arg(1))
	if err != nil {
		return err
	}
	if create || l.Len() > 0 {
		for _, element := range c.Args[2:] {
			l.Push(end, element)
		}
		c.Changed(c.Arg(1), config.NotifyList, pushEvents[end])
	}
	c.Reply.Int(l.Len())
	return nil
}

func lpop(c *engine.Call) error { return pop(c, list.Head) }
func rpop(c *engine.Call) error { return pop(c, list.Tail) }

func pop(c *engine.Call, end list.End) error {
	if len(c.Args) > 3 {
		return c.ErrArity()
	}
	count, counted, err := collection.ParsePopCount(c)
	if err != nil {
		return err
	}
	l, err := c.WriteList(c.Arg(1))
	switch {
	case err != nil:
		return err
	case l.Len() == 0 && counted:
		c.Reply.NullArray()
	case l.Len() == 0:
		c.Reply.Null()
	case counted:
		c.Reply.Array(min(count, l.Len()))
	}
	return take(c, c.Arg(1), l, end, min(count, l.Len()))
}

// take moves n elements from an end of a list to the reply.
func take(c *engine.Call, key []byte, l *list.List, end list.End, n int) error {
	if n == 1 {
		l.Pop(end, func(element []byte) bool {
			c.Reply.Bulk(element)
			return !c.Reply.Overflowed()
		})
	} else {
		for element := range l.Walk(end, 0, n) {
			c.Reply.Bulk(element)
		}
	}
	if err := collection.CheckReply(c); err != nil || n == 0 {
		return err
	}
	if n > 1 {
		l.Drop(end, n)
	}
	c.Changed(key, config.NotifyList, popEvents[end])
	return nil
}

// firstList opens the first of the keys that exists. It gives nil if none does.
func firstList(c *engine.Call, keys [][]byte) ([]byte, *list.List, error) {
	for _, key := range keys {
		if l, err := c.WriteList(key); err != nil || l.Len() > 0 {
			return key, l, err
		}
	}
	return nil, nil, nil
}

func blpop(c *engine.Call) error { return blockingPop(c, list.Head) }
func brpop(c *engine.Call) error { return blockingPop(c, list.Tail) }

func blockingPop(c *engine.Call, end list.End) error {
	last := len(c.Args) - 1
	timeout, err := c.TimeoutSeconds(last)
	if err != nil {
		return err
	}
	key, l, err := firstList(c, c.ReadyAmong(c.Args[1:last]))
	if err != nil {
		return err
	}
	if l == nil {
		return c.Block(engine.BlockOn{Keys: c.Args[1:last], Kind: types.List, Timeout: timeout})
	}
	c.Reply.Array(2)
	c.Reply.Bulk(key)
	if err := take(c, key, l, end, 1); err != nil {
		return err
	}
	c.Propagate(popCommands[end], key)
	return nil
}

var multiPopper = collection.MultiPopper{Kind: types.List, Ends: endWords, Pop: multiPop}

func multiPop(c *engine.Call, args collection.MultiPop) (found bool, err error) {
	key, l, err := firstList(c, args.Keys)
	if l == nil {
		return false, err
	}
	n := min(args.Count, l.Len())
	c.Reply.Array(2)
	c.Reply.Bulk(key)
	c.Reply.Array(n)
	if err := take(c, key, l, list.End(args.End), n); err != nil {
		return true, err
	}
	c.Propagate(popCommands[args.End], key, c.IntArg(int64(n)))
	return true, nil
}
