package engine

import (
	"net"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/acl"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/node/internal/pubsub"
)

// Client is the state of one connection. Its fields belong to the worker that
// serves it; another may use them only in an Exclusive command. The methods
// that any goroutine may call say so.
type Client struct {
	connection.State
	ID      int64
	Created time.Time

	Name, LibName, LibVersion string
	DB                        int
	RESP3                     bool
	NoTouch, NoEvict          bool
	// ReadsFromReplica is set by READONLY.
	ReadsFromReplica bool
	// FollowsRedirects is set by CLIENT CAPA redirect, and ImportSource by CLIENT IMPORT-SOURCE.
	FollowsRedirects, ImportSource bool
	// WantsDebugger is set by SCRIPT DEBUG YES or SYNC, although they are refused.
	WantsDebugger bool
	// Replay marks a client with a Source, whose commands are history:
	// they are not routed, refused or paused, and find no key expired.
	Replay bool
	Source
	// Replica marks a replica of this node, and Monitor a client that ran MONITOR.
	Replica, Monitor bool
	// Subscriber is nil until the client first subscribes.
	Subscriber *pubsub.Subscriber
	// Tracker is nil while tracking is off.
	Tracker *Tracker
	// Proxied is nil in a node.
	Proxied *Proxied

	// LastCommand is nil before the first.
	LastCommand *Spec
	// Written is the journal's position after the client's last write.
	Written journal.Position

	engine      *Engine
	lastActive  atomic.Int64
	counted     counted
	totals      totals
	replyBytes  int64 // of the turn so far, as last admitted
	user        *acl.User
	parser      resp.Parser
	mailbox     mailbox
	transaction transaction
	suspension  *Suspension
	held        *heldReplies
	stalled     bool
	closing     bool
	cleanups    []func()
	// modifiers apply to the running request, and next to the one after it.
	modifiers, next modifiers
	silent          bool
}

// totals are what a client has done since it connected.
type totals struct{ commands, bytesIn, bytesOut int64 }

type modifiers struct{ asking, skipReply bool }

// release undoes what a client has registered anywhere.
func (w *Worker) release(c *Client) {
	w.discardTransaction(c)
	c.StopTracking()
	if c.Subscriber != nil {
		c.Subscriber.UnsubscribeAll()
	}
	for _, cleanup := range c.cleanups {
		cleanup()
	}
	c.cleanups = nil
}

// ResetClient returns the connection to the state of a new one, for RESET.
func (c *Call) ResetClient() {
	client := c.Client
	c.worker.release(client)
	c.FlushPushes()
	c.SetProtocol(false)
	c.Select(0)
	client.SetReplyMode(ReplyOn)
	client.Name, client.NoTouch, client.NoEvict, client.ReadsFromReplica, client.Monitor = "", false, false, false, false
	client.WantsDebugger, client.ImportSource = false, false
	client.logOut()
}

// LastActive returns when the client last sent a request, in Unix milliseconds. Any goroutine may call it.
func (c *Client) LastActive() int64 { return c.lastActive.Load() }

// NoteActive sets LastActive.
func (c *Client) NoteActive(nowMillis int64) {
	if c.lastActive.Load() != nowMillis {
		c.lastActive.Store(nowMillis)
	}
}

// OnRelease registers a function to call when the client disconnects or resets.
func (c *Client) OnRelease(cleanup func()) { c.cleanups = append(c.cleanups, cleanup) }

// CloseAfterReply makes the running command the client's last.
func (c *Client) CloseAfterReply() { c.closing = true }

// TakeOver makes the running command the last that the server reads. Once its
// reply is sent, serve is called on a goroutine of its own with the connection,
// which is closed when serve returns, the client is killed or the node stops.
func (c *Client) TakeOver(serve func(net.Conn)) { c.closing, c.Successor = true, serve }

// SetAsking applies ASKING to the next command, or to the transaction that it opens.
func (c *Client) SetAsking() { c.next.asking = true }

// IsAsking reports whether ASKING applies to the running command.
func (c *Client) IsAsking() bool { return c.modifiers.asking }

// ReplyMode is an argument of CLIENT REPLY.
type ReplyMode uint8

// The reply modes.
const (
	ReplyOn ReplyMode = iota
	ReplyOff
	ReplySkip
)

// SetReplyMode does what CLIENT REPLY does, to that command's own reply too.
func (c *Client) SetReplyMode(mode ReplyMode) {
	if mode == ReplySkip {
		c.modifiers.skipReply, c.next.skipReply = true, true
	} else {
		c.silent, c.modifiers.skipReply = mode == ReplyOff, false
	}
}

// Silent reports whether the reply to the running command is to be dropped.
func (c *Client) Silent() bool { return c.silent || c.modifiers.skipReply }

// Subscribed reports whether the client has a subscription.
func (c *Client) Subscribed() bool { return c.Subscriber != nil && c.Subscriber.Active() }

// Blocked reports whether the client is waiting for a command to end or a pause to lift.
func (c *Client) Blocked() bool { return c.suspension != nil || c.stalled }

// OutputLimit returns the limit of the client's class.
func (c *Client) OutputLimit() config.OutputLimit {
	limits := &c.engine.Config.Get().ClientOutputBufferLimit
	if c.Subscribed() || c.Monitor {
		return limits.PubSub
	}
	return limits.Normal
}
