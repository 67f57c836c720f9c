package journalcmd

import (
	"sync"
	"time"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/replication"
)

// A backup holds the writes of every primary, and then cuts each one's journal. If no
// primary has had a write in between, the cuts show the cluster at one instant.

const maxHoldMs = 1000

const (
	errNoHold = engine.Error("ERR JOURNAL CUT needs a JOURNAL HOLD before it")
	errLapsed = engine.Error("TRYAGAIN the hold has run out, and there have been writes since")
)

// hold ends by itself, so a backup that stalls or dies holds nobody for longer than it said.
type hold struct {
	resume  func()
	changes int64 // the engine's count when it began
}

type holds struct {
	mu       sync.Mutex
	byClient map[*engine.Client]*hold // nil once the client has ended its last
}

// swap gives a client a hold in place of its last, which it ends and returns.
func (h *holds) swap(client *engine.Client, next *hold) *hold {
	h.mu.Lock()
	defer h.mu.Unlock()
	last, known := h.byClient[client]
	if h.byClient == nil {
		h.byClient = map[*engine.Client]*hold{}
	}
	if h.byClient[client] = next; !known {
		client.OnRelease(func() { h.forget(client) })
	}
	if last != nil {
		last.resume()
	}
	return last
}

func (h *holds) forget(client *engine.Client) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.byClient, client)
}

// JOURNAL HOLD milliseconds
//
// A hold of 0 ends the last one.
func (h *handlers) hold(c *engine.Call) error {
	millis, err := c.IntBetween(2, 0, maxHoldMs)
	if err != nil {
		return err
	}
	h.holds.swap(c.Client, nil)
	claim, err := h.replication.Claim()
	if err != nil {
		return err
	}
	if c.Reply.BulkString(claim); millis > 0 {
		resume := c.Engine().Pause(engine.PauseWrites)
		time.AfterFunc(time.Duration(millis)*time.Millisecond, resume)
		h.holds.swap(c.Client, &hold{resume, c.Engine().Changes()})
	}
	return nil
}

// JOURNAL CUT name
func (h *handlers) cut(c *engine.Call) error {
	switch held := h.holds.swap(c.Client, nil); {
	case !replication.IsCutName(c.Arg(2)):
		return replication.ErrCutName
	case held == nil:
		return errNoHold
	case held.changes != c.Engine().Changes():
		return errLapsed
	}
	unixMs, err := h.replication.MakeCut(string(c.Arg(2)))
	c.Reply.Int64(unixMs)
	return err
}
