package proxy

import (
	"errors"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/network/connection"
)

const (
	// A shared link turns requests away beyond these, which bounds what clients
	// that come and go can leave waiting for a silent node.
	maxLinkBytes    = 64 << 20
	maxLinkRequests = 1 << 18

	asking = "*1\r\n$6\r\nASKING\r\n"
)

// link is a connection to a node. It is the worker of that connection: its input
// is replies, and its output requests.
type link struct {
	lane   *lane
	pool   *pool
	node   *node
	client *engine.Client // nil until the server has the connection
	use    linkUse
	// session is set while the link has a session's watch or subscriptions.
	session *session
	closed  bool
	woken   bool

	queue       queue
	queuedBytes int
	// The server has been given the first sent requests, and offset bytes of the next.
	sent, offset int
	output       []byte

	scanner    resp.Scanner
	extraReply []byte // a reply, so far, that is not the first request's own
	// quiet counts the ticks since the link last moved bytes or became busy.
	quiet int64
	// waited counts those since it became busy, and deposedFor those of them since its node lost its slots.
	waited, lostSlotsFor int64
}

type linkUse uint8

const (
	shared linkUse = iota
	borrowed
	spare
	subscriber
)

// newLinkLocked returns a link that takes requests while it is dialled.
func (l *lane) newLinkLocked(pool *pool, n *node, use linkUse) *link {
	k := &link{lane: l, pool: pool, node: n, use: use}
	l.links[k] = struct{}{}
	l.proxy.counters.links.Add(1)
	l.startLocked(func() { k.dial(pool) })
	return k
}

// dial runs on a goroutine of its own.
func (k *link) dial(pool *pool) {
	l := k.lane
	c, err := l.proxy.connect(k.node.addr, pool.user.credentials, pool.poolKey)
	if err == nil {
		if err = l.proxy.server.Attach(c.socket, l.loop, k); err == nil {
			return
		}
		c.close()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if refusal, refused := errors.AsType[loginError](err); refused {
		k.failAll(k.pool.user.explain(string(refusal)))
	} else {
		l.noteDial(k.node, err)
	}
	k.close()
}

func (k *link) failAll(text string) {
	for _, r := range k.queue.all() {
		if r.pipeline != nil {
			r.pipeline.fail(r, text)
		}
	}
	k.queue = queue{}
}

func (k *link) enqueue(r *request) {
	if k.queue.len() == 0 {
		k.quiet, k.waited, k.lostSlotsFor = 0, 0, 0
	}
	r.link, r.skipped, r.cause = k, 0, nil
	if r.asked != nil && k.use != subscriber {
		r.skipped = -1
	}
	k.queue.push(r)
	k.queuedBytes += len(r.bytes)
	if !k.woken && k.client != nil {
		k.woken = true
		k.client.Wake()
	}
}

// sendWithoutWaiting sends a command whose reply nobody waits for.
func (k *link) sendWithoutWaiting(bytes []byte) {
	r := k.lane.newRequestLocked(anySlot, 0)
	r.bytes = append(r.bytes, bytes...)
	k.enqueue(r)
}

// serve gives the link a turn.
func (k *link) serve(c *engine.Client, input []byte) (consumed int, output []byte, status connection.Status) {
	k.client, k.woken = c, false
	consumed, err := k.read(input)
	if err != nil {
		k.lane.proxy.engine.Log.Warn("closing a connection to a node", "addr", k.node.addr, "error", err)
	}
	if err != nil || k.closed || c.InputEnded() {
		if !k.closed {
			k.node.losses++
		}
		k.close()
		c.Kill()
		return len(input), nil, connection.Finished
	}
	// Requests that stay here while the socket is full are known not to have run.
	if c.OutputBytes.Load() > 0 {
		return consumed, nil, connection.NeedInput
	}
	if k.write(); k.sent < k.queue.len() {
		return consumed, k.output, connection.More
	}
	return consumed, k.output, connection.NeedInput
}

func (k *link) write() {
	k.output = k.output[:0]
	for _, r := range k.queue.all()[k.sent:] {
		if len(k.output) >= yieldBytes {
			return
		}
		if r.asked != nil && k.offset == 0 {
			k.output = append(k.output, asking...)
		}
		rest := r.bytes[k.offset:]
		if len(rest) > yieldBytes {
			k.output, k.offset, k.quiet = append(k.output, rest[:yieldBytes]...), k.offset+yieldBytes, 0
			return
		}
		k.output, k.offset = append(k.output, rest...), 0
		k.sent++
	}
}

func (k *link) read(input []byte) (consumed int, err error) {
	for consumed < len(input) && !k.closed {
		k.quiet = 0
		length, whole, err := k.scanner.Scan(input[consumed:])
		if err != nil {
			return consumed, err
		}
		piece := input[consumed : consumed+length]
		consumed += length
		switch {
		case k.use == subscriber:
			k.readSubscribed(piece, whole)
		case k.queue.len() == 0:
			return consumed, errors.New("it has sent a reply that nothing asked for")
		default:
			k.readReply(k.queue.first(), piece, whole)
		}
		if !whole {
			break
		}
	}
	return consumed, nil
}

func (k *link) readReply(r *request, piece []byte, whole bool) {
	switch {
	case r.skipped < r.preamble:
		if k.extraReply = append(k.extraReply, piece...); whole {
			k.skip(r)
		}
		return
	case r.pipeline != nil:
		r.pipeline.receive(r, piece)
	case len(r.reply) == 0 && len(piece) > 0:
		r.reply = append(r.reply, piece[0]) // enough to tell an error
	}
	if whole {
		k.finish()
	}
}

// skip takes a reply that comes before a request's own.
func (k *link) skip(r *request) {
	if isError(k.extraReply) && r.cause == nil && r.skipped >= 0 {
		if r.cause = append(r.cause, k.extraReply...); r.skipped == 0 && r.is(transactional) {
			r.traits |= unbracketed
		}
	}
	k.extraReply = k.extraReply[:0]
	r.skipped++
}

// finish takes the first request, whose reply is whole, off the link.
func (k *link) finish() {
	if k.closed {
		return
	}
	r := k.queue.pop()
	k.queuedBytes -= len(r.bytes)
	// A node that answers a request before it has all of it is about to hang up.
	cutShort := k.sent == 0
	k.sent = max(k.sent-1, 0)
	dirty := cutShort || r.is(unbracketed|selecting)
	if r.pipeline != nil {
		k.complete(r)
	} else {
		dirty = dirty || (k.use == borrowed && (r.failed() || r.is(watching)))
		k.lane.recycleLocked(r)
	}
	if k.session != nil && k.session.subscriptions.awaitsFeeds {
		k.session.wake()
	}
	if dirty {
		k.close()
	} else if k.use == borrowed && k.session == nil && k.queue.len() == 0 {
		k.pool.giveBack(k)
	}
}

func (k *link) complete(r *request) {
	l, p := k.lane, r.pipeline
	k.discountBlocking(r)
	switch {
	case r.is(unbracketed):
		r.pool.user.mayTransact = false
		p.fail(r, "ERR the node refused MULTI, and may have run the commands one by one: "+errorText(r.cause))
	case !r.failed():
		if r.asked == nil && l.owners[r.slot] == k.node && !r.is(forShard) {
			l.verified[r.slot] = true
			l.verified[everySlot] = l.verified[everySlot] || r.slot != anySlot
		}
		if r.is(watching) {
			p.session.watch.keep(k, p.session, r)
		}
		p.answer(r)
	case k.retryRefused(r, r.reply), r.cause != nil && k.retryRefused(r, r.cause):
		return
	case r.cause != nil:
		p.fail(r, execAbortPrefix+errorText(r.cause))
	default:
		if hasCode(r.reply, "UNCERTAIN ") {
			r.traits |= uncertain
		}
		p.answer(r)
	}
	if r.ran = true; !r.is(repeatable | waiting | forMember) {
		p.session.noteWrite(k.node)
	}
}

// discountBlocking keeps the time that a request has blocked from counting as time held.
func (k *link) discountBlocking(r *request) {
	if r.is(blocking) && k.client != nil && k.waited > stallTicks {
		r.refusals = 0
	}
}

// close ends the link. Its requests are sent again if they cannot have changed
// anything, and otherwise fail. In a stand-in for one server a blocked pop is sent again too: job
// workers do that themselves when a connection breaks, but end at an error.
func (k *link) close() {
	if k.closed {
		return
	}
	l := k.lane
	k.closed = true
	delete(l.links, k)
	l.proxy.counters.links.Add(-1)
	k.pool.forget(k)
	if k.client != nil {
		k.client.Kill()
	}
	if k.queue.len() > 0 {
		clear(l.verified[:])
	}
	for i, r := range k.queue.all() {
		switch p := r.pipeline; {
		case p == nil:
		case i < k.sent && !r.is(repeatable) && !(r.is(popping) && l.topology.crossSlot):
			l.proxy.counters.uncertain.Add(1)
			r.traits |= uncertain
			p.fail(r, "ERR the command may have run: the connection to node "+k.node.addr+" was lost before its reply")
			r.ran = true
		case k.node.failure != nil:
			p.holdFor(r, k.node)
		default:
			k.discountBlocking(r)
			p.hold(r, "the connection to node "+k.node.addr+" was lost")
		}
	}
	k.queue, k.sent = queue{}, 0
	if k.session != nil {
		k.session.watch.linkClosed(k)
		k.session.subscriptions.linkClosed(k)
	}
}
