package engine

import (
	"cmp"
	"math"
	"slices"

	"github.com/slotd/slotd/node/internal/network/connection"
)

const (
	// IdleClientBytes is about what a connection takes while it holds nothing.
	// It is reported, but maxclients bounds it rather than maxmemory-clients.
	IdleClientBytes = 1700

	// A client's requests wait while this much of its output does, unless a limit
	// is set that deals with it. So one that never reads holds at most this, one
	// reply and its input.
	maxBacklogBytes                = 16 << 20
	maxUnauthenticatedBacklogBytes = 64 << 10
	// maxCrowdedBacklogBytes applies once all clients together hold a crowdedShare of maxmemory.
	maxCrowdedBacklogBytes = 256 << 10
	crowdedShare           = 16
)

// counted is what a client's worker has last told the Census.
type counted struct {
	roles connection.Roles
	bytes int64
}

// Recount brings the client's part of the Census up to date. Each turn ends with it.
func (c *Client) Recount() {
	now := counted{c.roles(), c.stateBytes()}
	if now.roles != c.counted.roles {
		c.SetRoles(now.roles)
	}
	c.Hold(now.bytes - c.counted.bytes)
	c.counted = now
}

func (c *Client) roles() (roles connection.Roles) {
	if c.Addr != "" && !c.Replica {
		roles = connection.Connected
	}
	if c.Blocked() {
		roles |= connection.Blocked | connection.Timeless
	}
	if c.Subscribed() {
		roles |= connection.Subscribed | connection.Timeless
	}
	if c.transaction.watched != nil {
		roles |= connection.Watching
	}
	if c.suspension != nil && c.suspension.timer != nil {
		roles |= connection.Timed
	}
	if c.Monitor {
		roles |= connection.Timeless
	}
	if c.NoEvict || c.Addr == "" {
		roles |= connection.Unevictable
	}
	if c.Replay || c.Successor != nil {
		roles |= connection.Unevictable | connection.Timeless
	}
	return roles
}

// stateBytes is the memory that a client has made the engine hold. Its transport and its mailbox count their own.
func (c *Client) stateBytes() int64 {
	bytes := c.replyBytes + c.transaction.queue.bytes + c.transaction.watchedBytes + int64(len(c.Name)+len(c.LibName)+len(c.LibVersion))
	if c.Subscriber != nil {
		bytes += c.Subscriber.Bytes()
	}
	if c.Tracker != nil {
		bytes += c.Tracker.PrefixBytes
	}
	if c.waitsForKeys() {
		bytes += c.suspension.waiter.bytes
	}
	if c.held != nil {
		bytes += int64(c.held.output.Len())
	}
	return bytes
}

// admitReply applies the limits on a client's memory while its reply is built. A
// command whose client is dropped here still runs to its end.
func (w *Worker) admitReply(length int) bool {
	c := w.serving
	if c == nil || c.Replay || c.Silent() {
		return true
	}
	c.replyBytes = int64(length)
	if c.admitOutput(length) {
		c.Recount()
	}
	return !c.Killed()
}

func (c *Client) admitOutput(length int) bool {
	if hard := c.OutputLimit().Hard; hard > 0 && c.OutputBytes.Load()+int64(length) > hard && !c.silent {
		c.Drop(connection.OutputOverLimit)
	}
	return !c.Killed()
}

// BacklogLimit implements connection.Session.
func (c *Client) BacklogLimit() int64 {
	switch cfg := c.engine.Config.Get(); {
	case c.NeedsAuth():
		return maxUnauthenticatedBacklogBytes
	case c.OutputLimit().Hard > 0 || cfg.ClientMemoryLimit() > 0 && !c.NoEvict:
		return math.MaxInt64
	case cfg.MaxMemory > 0 && c.Census.HeldBytes() > max(cfg.MaxMemory/crowdedShare, maxBacklogBytes):
		return maxCrowdedBacklogBytes
	}
	return maxBacklogBytes
}

// EvictClients applies maxmemory-clients: it drops the clients that hold the
// most, until the rest fit. Any goroutine may call it.
func (e *Engine) EvictClients() {
	limit := e.Config.Get().ClientMemoryLimit()
	fits := func() bool { return limit == 0 || e.Census.EvictableBytes.Load() <= limit }
	if fits() {
		return
	}
	e.clients.evicting.Lock()
	defer e.clients.evicting.Unlock()
	type holder struct {
		*Client
		bytes int64
	}
	var holders []holder
	for _, c := range e.unorderedClients() {
		if roles, held := c.Share(); held > 0 && roles&connection.Unevictable == 0 {
			holders = append(holders, holder{c, held})
		}
	}
	slices.SortFunc(holders, func(a, b holder) int { return cmp.Compare(b.bytes, a.bytes) })
	for i := 0; i < len(holders) && !fits(); i++ {
		holders[i].Drop(connection.Evicted)
	}
}

// agePeaks starts a new period, in which the buffers that stand still count too.
func (e *Engine) agePeaks() {
	census := &e.Census
	stale := census.Input.Load() > 0 || census.Output.Load() > 0
	census.Input.NextPeriod()
	census.Output.NextPeriod()
	if !stale {
		return
	}
	for _, c := range e.unorderedClients() {
		if roles, _ := c.Share(); roles&connection.Connected != 0 {
			census.Input.Note(c.InputBytes.Load())
			census.Output.Note(c.OutputBytes.Load())
		}
	}
}
