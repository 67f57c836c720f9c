package engine

import (
	"time"

	"github.com/slotd/slotd/node/internal/network/connection"
)

// Drop kills a client that has passed a limit, and logs and counts that. Any
// goroutine may call it.
func (c *Client) Drop(why connection.DropReason) {
	if c.Killed() {
		return
	}
	setting := [connection.DropReasons]string{"client-query-buffer-limit", "client-output-buffer-limit"}[why]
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
	clients := e.Clients()
	e.Inspect(func() {
		cutoff := time.Now().Add(-timeout).UnixMilli()
		for _, c := range clients {
			exempt := c.Replay || c.Successor != nil || c.Blocked() || c.Subscribed() || c.Monitor
			if !exempt && c.LastActive < cutoff && c.LastSent() < cutoff {
				c.Kill()
			}
		}
	})
}
