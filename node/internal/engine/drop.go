package engine

import (
	"slices"
	"time"

	"github.com/slotd/slotd/node/internal/network/connection"
)

// Drop kills a client that has passed a limit, and logs and counts that. Any
// goroutine may call it.
func (c *Client) Drop(why connection.DropReason) {
	if c.Killed() {
		return
	}
	setting := [connection.DropReasons]string{"client-query-buffer-limit", "client-output-buffer-limit", "maxmemory-clients"}[why]
	c.engine.Log.Warn("closing a client that is over its limit", "limit", setting, "id", c.ID, "addr", c.Addr)
	c.engine.Traffic.Dropped[why].Add(1)
	c.Kill()
}

// closeIdleClients applies the timeout setting. Clients that wait for the node are exempt.
func (e *Engine) closeIdleClients() {
	timeout := e.Config.Get().Timeout
	if timeout == 0 {
		return
	}
	isBusy := func(c *Client) bool {
		cutoff := time.Now().Add(-timeout).UnixMilli()
		if c.LastActive() >= cutoff || c.LastSent() >= cutoff {
			return true
		}
		roles, _ := c.Share()
		return roles&connection.Timeless != 0
	}
	idle := slices.DeleteFunc(e.unorderedClients(), isBusy)
	if len(idle) == 0 {
		return
	}
	e.Inspect(func() { // one of them may have been in the middle of a turn
		for _, c := range idle {
			if !isBusy(c) && c.roles()&connection.Timeless == 0 {
				c.Kill()
			}
		}
	})
}
