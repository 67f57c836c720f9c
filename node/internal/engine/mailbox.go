package engine

import (
	"sync"
	"sync/atomic"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/node/internal/pubsub"
)

const (
	// maxKeptMailBytes is the largest buffer that an empty mailbox holds on to.
	maxKeptMailBytes = 16 << 10
	// mailCountingBytes is the step in which mail is counted, so that a small message updates no shared sum.
	mailCountingBytes = 16 << 10
)

// mailbox holds messages for a client until its worker puts them between replies.
type mailbox struct {
	waiting atomic.Bool
	// shut keeps the messages back, as they may invalidate a reply that is still to be written.
	shut atomic.Bool

	mu      sync.Mutex
	frames  []byte
	counted int // how much of frames the Census knows of
	resp3   bool
	closed  bool
}

// Push sends the client a message that it did not ask for. The frame is in
// RESP3; a push is changed to an array for a RESP2 client. Any goroutine may call it.
func (c *Client) Push(frame []byte) {
	m := &c.mailbox
	m.mu.Lock()
	defer m.mu.Unlock()
	start := len(m.frames)
	if !c.hasRoomLocked(start + len(frame)) {
		return
	}
	if m.frames = c.engine.Buffers.Append(m.frames, frame); !m.resp3 && frame[0] == '>' {
		m.frames[start] = '*'
	}
	c.announceMail()
}

// compose is Push for a message whose form depends on the client's state, and
// which may be empty. It reports whether the client is still there.
func (c *Client) compose(write func(w *resp.Writer, subscribed bool)) bool {
	m := &c.mailbox
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closed {
		return false
	}
	w := resp.Writer{RESP3: m.resp3}
	w.Reset(m.frames)
	if write(&w, c.Subscribed()); w.Len() > len(m.frames) && c.hasRoomLocked(w.Len()) {
		m.frames = w.Bytes()
		c.announceMail()
	}
	return !m.closed
}

// hasRoomLocked drops the client if its mailbox may not grow to a size.
func (c *Client) hasRoomLocked(size int) bool {
	limit := c.engine.Config.Get().ClientOutputBufferLimit.PubSub.Hard
	if limit == 0 {
		limit = resp.MaxBuffered
	}
	m := &c.mailbox
	if !m.closed && int64(size) > limit {
		m.closed, m.frames = true, nil
		c.Drop(connection.OutputOverLimit)
	}
	if !m.closed && size-m.counted >= mailCountingBytes {
		c.Hold(int64(size - m.counted))
		m.counted = size
	}
	return !m.closed
}

func (c *Client) announceMail() {
	if !c.mailbox.waiting.Swap(true) {
		c.Wake()
	}
}

// AsSubscriber returns the client's Subscriber, which it makes if need be.
func (c *Client) AsSubscriber() *pubsub.Subscriber {
	if c.Subscriber == nil {
		c.mailbox.mu.Lock() // compose reads it
		defer c.mailbox.mu.Unlock()
		c.Subscriber = c.engine.Broker.NewSubscriber(c)
	}
	return c.Subscriber
}

// hasMail reports whether there are messages that the client may be sent now.
func (c *Client) hasMail() bool {
	return c.mailbox.waiting.Load() && (c.suspension == nil || !c.suspension.wait.HoldPushes)
}

// deliverMail moves the messages to an offset in the replies, and returns their length.
func (c *Client) deliverMail(to *resp.Writer, at int) int {
	m := &c.mailbox
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.shut.Load() {
		return 0
	}
	n := len(m.frames)
	to.InsertAt(at, m.frames)
	c.Hold(-int64(m.counted))
	m.counted = 0
	if m.frames = m.frames[:0]; cap(m.frames) > maxKeptMailBytes {
		c.engine.Buffers.Put(m.frames)
		m.frames = nil
	}
	m.waiting.Store(false)
	return n
}

func (m *mailbox) close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.closed, m.frames = true, nil
}

// FlushPushes puts the messages that are waiting ahead of the reply to the
// running request. Otherwise they follow it.
func (c *Call) FlushPushes() {
	w := c.worker
	n := c.Client.deliverMail(&w.reply, w.replyStart)
	w.replyStart += n
	for call := c; call != nil; call = call.parent {
		call.replyStart += n
	}
}

// SetProtocol switches the client between RESP2 and RESP3, from this reply on.
func (c *Call) SetProtocol(resp3 bool) {
	m := &c.Client.mailbox
	m.mu.Lock()
	m.resp3 = resp3
	m.mu.Unlock()
	c.Client.RESP3, c.Reply.RESP3 = resp3, resp3
}
