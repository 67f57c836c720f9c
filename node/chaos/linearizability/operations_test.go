//go:build chaos

package linearizability

import (
	"errors"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/testkit/history"
)

const swapScript = `local old = redis.call('GET', KEYS[1]) or ''
if old == ARGV[1] then redis.call('SET', KEYS[1], ARGV[2]) end
return old`

// popSeconds outlasts a turn of the beats, so that a waiting pop sees the next pushes.
const popSeconds = "0.4"

var (
	errWatchedKeyChanged = errors.New("the watched key has changed")
	errShape             = errors.New("the reply has the wrong shape")
)

// act performs a random operation that suits the key, and reports whether the
// node served it.
func (c *client) act(k *key) bool {
	var op history.Operation
	switch roll := c.random.IntN(8); {
	case roll == 0 || roll < 3 && k.kind != queue:
		op = c.read(k)
	case k.kind == register && roll < 5:
		op = c.write(k)
	case k.kind == register && roll < 7:
		op = c.swapByScript(k)
	case k.kind == register:
		op = c.swapByWatch(k)
	case k.kind == counter && roll < 6:
		op = c.attempt(k, history.Operation{Verb: history.Increment, Arg: "1"}, text, []string{"INCR", k.Key})
	case k.kind == counter:
		op = c.incrementTwice(k)
	case k.kind == list || roll < 4:
		item := c.newValue()
		op = c.attempt(k, history.Operation{Verb: history.Push, Arg: item}, text, []string{"RPUSH", k.Key, item})
	default:
		op = c.attempt(k, history.Operation{Verb: history.Pop}, popped, []string{"BLPOP", k.Key, popSeconds})
	}
	return op.Outcome == history.Done || op.Error == errWatchedKeyChanged.Error()
}

func (c *client) read(k *key) history.Operation {
	if k.kind == list || k.kind == queue {
		return c.attempt(k, history.Operation{Verb: history.Read}, items, []string{"LRANGE", k.Key, "0", "-1"})
	}
	return c.attempt(k, history.Operation{Verb: history.Read}, text, []string{"GET", k.Key})
}

func (c *client) write(k *key) history.Operation {
	value := c.newValue()
	return c.attempt(k, history.Operation{Verb: history.Write, Arg: value}, ok, []string{"SET", k.Key, value})
}

func (c *client) swapByScript(k *key) history.Operation {
	read := c.read(k)
	if read.Outcome != history.Done {
		return read
	}
	swap := history.Operation{Verb: history.Swap, Old: read.Result, Arg: c.newValue()}
	return c.attempt(k, swap, text, []string{"EVAL", swapScript, "1", k.Key, swap.Old, swap.Arg})
}

// swapByWatch records an EXEC that runs as a swap that found the value which
// was read under WATCH.
func (c *client) swapByWatch(k *key) history.Operation {
	if _, outcome, err := c.exchange([][]string{{"WATCH", k.Key}}); err != nil {
		c.hangUp()
		return history.Operation{Outcome: outcome}
	}
	read := c.read(k)
	if read.Outcome != history.Done {
		c.hangUp() // which ends the WATCH
		return read
	}
	swap := history.Operation{Verb: history.Swap, Old: read.Result, Arg: c.newValue()}
	return c.attempt(k, swap, func(reply resp.Value) (string, error) {
		if reply.Kind == resp.Null {
			return "", errWatchedKeyChanged
		} else if len(reply.Elements) != 1 {
			return "", errShape
		}
		_, err := ok(reply.Elements[0])
		return swap.Old, err
	}, []string{"MULTI"}, []string{"SET", k.Key, swap.Arg}, []string{"EXEC"})
}

// incrementTwice is one operation, so a transaction that is split or half lost shows.
func (c *client) incrementTwice(k *key) history.Operation {
	return c.attempt(k, history.Operation{Verb: history.Increment, Arg: "2"}, func(reply resp.Value) (string, error) {
		if len(reply.Elements) != 2 || reply.Elements[0].Int+1 != reply.Elements[1].Int {
			return "", errShape
		}
		return text(reply.Elements[1])
	}, []string{"MULTI"}, []string{"INCR", k.Key}, []string{"INCR", k.Key}, []string{"EXEC"})
}

func ok(reply resp.Value) (string, error) {
	if reply.Kind != resp.Simple || reply.Text != "OK" {
		return "", errShape
	}
	return "", nil
}

func text(reply resp.Value) (string, error) {
	switch reply.Kind {
	case resp.Null:
		return "", nil
	case resp.Bulk:
		return reply.Text, nil
	case resp.Integer:
		return strconv.FormatInt(reply.Int, 10), nil
	default:
		return "", errShape
	}
}

func items(reply resp.Value) (string, error) {
	if reply.Kind != resp.Array {
		return "", errShape
	}
	var texts []string
	for _, item := range reply.Elements {
		texts = append(texts, item.Text)
	}
	return strings.Join(texts, " "), nil
}

func popped(reply resp.Value) (string, error) {
	if reply.Kind == resp.Null {
		return "", nil
	} else if len(reply.Elements) != 2 {
		return "", errShape
	}
	return text(reply.Elements[1])
}
