package proxy

import (
	"slices"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/network/connection"
)

const (
	// A pipeline's window, the requests that it may hold, grows while they are
	// answered briefly and shrinks to what fits windowBytes when they are not.
	initialWindow, maxWindow = 32, 512
	windowBytes              = 16 << 20
	// maxPipelineBytes stops a pipeline from taking more requests.
	maxPipelineBytes = 4 << 20
	// maxWaitingReplyBytes ends a client, as a shared link cannot wait for it to read.
	maxWaitingReplyBytes = 1 << 30
)

// pipeline holds requests until their replies can be given out in order.
type pipeline struct {
	session *session
	queue   queue
	window  int
	limited bool // the window has turned a request away

	inFlight, held          int
	multiKey                int // requests in the queue that have several keys
	acrossSlots, onReplicas int // and those with these traits
	requestBytes            int
	replyBytes              int
	// epoch is that of the routes by which the requests in flight were sent.
	epoch uint64
	// alone keeps new requests out until the queue is empty, and recovering until
	// every request is answered.
	alone, recovering bool
	// expired says that a request has just been held for the whole of proxy-hold-timeout.
	expired bool
	retryAt time.Time
	retry   *time.Timer
}

func (p *pipeline) idle() bool { return p.queue.len() == 0 }

// hasRoom reports whether a request may be added, as far as that does not depend on it.
func (p *pipeline) hasRoom() bool {
	if p.queue.len() >= p.window {
		p.limited = true
		return false
	}
	return !p.alone && !p.recovering && p.requestBytes < maxPipelineBytes && (p.inFlight == 0 || p.epoch == p.session.lane.epoch)
}

// mayFollowLocked reports whether r can be sent while earlier, for the same slot, is in flight.
func (l *lane) mayFollowLocked(earlier, r *request) bool {
	return l.verified[r.slot] && (earlier.keys == 0 || earlier.keys == r.keys)
}

// mayTake reports whether r can be sent now. A request without keys waits for
// those with keys, since it may be a message that announces them.
func (p *pipeline) mayTake(r *request) bool {
	l := p.session.lane
	if r.is(private) {
		return p.idle()
	}
	if p.inFlight == 0 || r.is(onReplica) { // which follows only other reads
		return true
	}
	if p.onReplicas > 0 {
		return false
	}
	if r.is(acrossSlots) || p.acrossSlots > 0 {
		return l.isOneServer()
	}
	if r.slot != anySlot && l.verified[r.slot] && p.multiKey == 0 {
		return true
	}
	for _, earlier := range p.queue.all() {
		switch {
		case earlier.state != inFlight:
		case earlier.slot == r.slot && !l.mayFollowLocked(earlier, r), earlier.slot != r.slot && r.slot == anySlot:
			return false
		}
	}
	return true
}

// add sends a request.
func (p *pipeline) add(r *request) {
	l := p.session.lane
	if r.pipeline = p; r.pool == nil {
		r.pool = p.session.pool
	}
	if p.session.overdueBytes > 0 && !r.is(restoring) {
		r.traits |= overdue
	}
	p.count(r, 1)
	p.alone = p.alone || r.is(private|subscribing)
	p.epoch = l.epoch
	p.queue.push(r)
	l.sendLocked(r)
}

// count notes that a request enters the queue, with 1, or leaves it, with -1.
func (p *pipeline) count(r *request, by int) {
	if r.keys != 0 {
		p.multiKey += by
	}
	if r.is(acrossSlots) {
		p.acrossSlots += by
	}
	if r.is(onReplica) {
		p.onReplicas += by
	}
	p.requestBytes += by * len(r.bytes)
}

// addAll sends the parts of one command.
func (p *pipeline) addAll(parts []*request, merge merge) {
	parts[0].parts, parts[0].merge = len(parts), merge
	for _, r := range parts {
		p.add(r)
	}
}

// addReply puts a reply of the proxy's own behind those that are due.
func (p *pipeline) addReply(reply []byte) {
	r := p.session.lane.newRequestLocked(anySlot, 0)
	r.pipeline, r.state, r.reply = p, answered, append(r.reply, reply...)
	p.replyBytes += len(reply)
	p.queue.push(r)
}

// receive takes a piece of a request's reply.
func (p *pipeline) receive(r *request, piece []byte) {
	if p.replyBytes > maxWaitingReplyBytes && p.replyBytes > len(r.reply) {
		p.session.drop(connection.OutputOverLimit)
		return
	}
	r.reply = append(r.reply, piece...)
	p.replyBytes += len(piece)
}

func (p *pipeline) setReply(r *request, reply []byte) {
	p.replyBytes += len(reply) - len(r.reply)
	r.reply = append(r.reply[:0], reply...)
}

// setState moves a request to the state held or answered.
func (p *pipeline) setState(r *request, next state) {
	switch r.state {
	case inFlight:
		p.inFlight--
	case held:
		p.held--
	case unsent, answered:
	}
	if r.state, r.link = next, nil; next == held {
		p.held++
		p.recovering = true
	}
	p.scheduleDelivery()
}

// answer ends a request that has its reply.
func (p *pipeline) answer(r *request) {
	if len(r.reply)*p.window > windowBytes {
		p.window = max(windowBytes/len(r.reply), 1)
	} else if p.limited && p.window < maxWindow {
		p.window++
	}
	p.setState(r, answered)
}

// fail ends a request with an error.
func (p *pipeline) fail(r *request, text string) {
	var reply resp.Writer
	reply.Error(text)
	p.setReply(r, reply.Bytes())
	p.setState(r, answered)
}

// deliver writes the replies that are due to the lane's output, and reports
// whether it has stopped only because that is full.
func (p *pipeline) deliver() (more bool) {
	s, l := p.session, p.session.lane
	for !p.idle() && !s.closed {
		first := p.queue.first()
		parts := p.queue.all()[:max(first.parts, 1)]
		// Parts are mostly answered in order, so this finds a missing one at once.
		for i := len(parts) - 1; i >= 0; i-- {
			if parts[i].state != answered {
				return false
			}
		}
		if l.out.Len() >= yieldBytes {
			return true
		}
		if l.proxy.config.ProxyUncertainWrite == config.UncertainDisconnect && slices.ContainsFunc(parts, func(r *request) bool { return r.is(uncertain) }) {
			s.closed = true // as if a standalone server had crashed
			return false
		}
		if first.merge != nil {
			first.merge(s, parts)
		} else {
			l.out.Raw(first.reply)
		}
		for range parts {
			r := p.queue.pop()
			p.count(r, -1)
			p.replyBytes -= len(r.reply)
			l.recycleLocked(r)
		}
	}
	p.alone, p.limited = false, false
	return false
}

// abandon leaves the requests in flight to their links. One that blocks must
// not take an element that nobody will get.
func (p *pipeline) abandon() {
	for _, r := range p.queue.all() {
		if r.pipeline = nil; r.state == inFlight && r.is(blocking) {
			r.link.close()
		}
	}
	if p.retry != nil {
		p.retry.Stop()
	}
	*p = pipeline{session: p.session, window: p.window}
}
