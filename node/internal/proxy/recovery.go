package proxy

import (
	"fmt"
	"slices"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/slots"
)

const (
	// A request follows this many redirections at once. More mean that the nodes disagree.
	promptRedirections = 3
	minRetryDelay      = time.Millisecond
	maxRetryDelay      = 50 * time.Millisecond

	errOvertaken = "ERR the command was not run: its node was unavailable, and a later command on the same key may have run since"
)

// redirect has a request that did not run sent again soon.
func (p *pipeline) redirect(r *request, ask *node) {
	if r.refusals >= promptRedirections {
		p.hold(r, "the nodes disagree on who serves the slot")
	} else {
		p.holdRefused(r, "")
	}
	r.asked = ask
}

// hold has a request that did not run sent again after a while.
func (p *pipeline) hold(r *request, why string) {
	p.holdRefused(r, why)
	p.retryAt = time.Now().Add(min(minRetryDelay<<min(r.refusals, 8), maxRetryDelay))
	p.session.lane.proxy.discovery.markStale()
}

// holdFor counts the time that a node has been unreachable as time held, so
// that requests for a shard that is gone for good fail at once.
func (p *pipeline) holdFor(r *request, n *node) {
	if p.hold(r, "node "+n.addr+" cannot be reached: "+n.failure.Error()); n.failingSince.Before(r.heldSince) {
		r.heldSince = n.failingSince
	}
}

func (p *pipeline) holdRefused(r *request, why string) {
	p.setReply(r, nil)
	if r.is(pinned) { // it cannot go elsewhere; the empty reply says so
		p.setState(r, answered)
		return
	}
	if r.refusals++; r.refusals == 1 {
		r.heldSince = time.Now()
	}
	r.asked, r.heldFor = nil, why
	p.session.lane.proxy.counters.retried.Add(1)
	p.setState(r, held)
}

// recover sends held requests again, once no reply that could bear on their order is due.
func (p *pipeline) recover() {
	if !p.recovering || p.inFlight > 0 {
		return
	}
	p.divideRefused()
	p.failOvertaken()
	p.failExpired()
	if p.recovering = p.held > 0; !p.recovering {
		return
	}
	if delay := time.Until(p.retryAt); delay > 0 {
		if p.retry == nil {
			p.retry = time.AfterFunc(delay, p.session.client.Wake)
		} else {
			p.retry.Reset(delay)
		}
		return
	}
	l := p.session.lane
	latest := map[slots.Slot]*request{}
	for _, r := range p.queue.all() {
		if r.state != held {
			continue
		}
		if r.is(acrossSlots) && len(latest) > 0 {
			return
		}
		before := latest[r.slot]
		latest[r.slot] = r
		if r.awaits != "" && !l.topology.has(r.awaits) {
			p.hold(r, r.heldFor)
		} else if r.awaits = ""; before == nil || (before.state == inFlight && before.asked == nil && r.asked == nil && l.mayFollowLocked(before, r)) {
			p.held--
			r.state = unsent
			l.sendLocked(r)
		}
		if r.is(acrossSlots) {
			return
		}
	}
}

func (p *pipeline) failExpired() {
	proxy := p.session.lane.proxy
	cutoff := time.Now().Add(-proxy.config.ProxyHoldTimeout)
	for _, r := range p.queue.all() {
		if r.state == held && r.heldFor != "" && (r.is(overdue) || r.heldSince.Before(cutoff)) {
			p.expired = p.expired || (r.refusals > 1 && !r.is(overdue))
			proxy.counters.expired.Add(1)
			p.fail(r, fmt.Sprintf("ERR the command was not run within proxy-hold-timeout (%v): %s", proxy.config.ProxyHoldTimeout, r.heldFor))
		}
	}
}

// failOvertaken fails each held request that shares a key with a later one that has run.
func (p *pipeline) failOvertaken() {
	var heldSlots slots.Set
	for _, r := range p.queue.all() {
		if r.state == held && r.slot != anySlot {
			heldSlots.Add(r.slot)
		}
	}
	used := map[string]bool{}
	for _, r := range slices.Backward(p.queue.all()) {
		switch {
		case r.slot == anySlot || p.acrossSlots == 0 && !heldSlots.Has(r.slot):
		case r.ran:
			for _, key := range p.session.lane.keysOfLocked(r) {
				used[key] = true
			}
		case r.state == held && len(used) > 0:
			if slices.ContainsFunc(p.session.lane.keysOfLocked(r), func(key string) bool { return used[key] }) {
				p.fail(r, errOvertaken)
			}
		}
		r.ran = false // nothing overtakes a held request from here on
	}
}

// keysOfLocked parses a request again, which spares those that are never refused from keeping their keys.
func (l *lane) keysOfLocked(r *request) (keys []string) {
	parser := resp.Parser{MaxBulk: len(r.bytes)}
	for rest := r.bytes; len(rest) > 0; {
		args, length, _ := parser.Parse(rest, nil)
		for _, i := range l.proxy.engine.Table.Resolve(args).AppendKeyIndexes(nil, args) {
			keys = append(keys, string(args[i]))
		}
		rest = rest[length:]
	}
	return keys
}
