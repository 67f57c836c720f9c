package proxy

import (
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// yieldBytes is how much input or output one turn of a connection may have.
const yieldBytes = 256 << 10

// session is the state of one client.
type session struct {
	lane   *lane
	client *engine.Client
	parser resp.Parser
	// pool is nil until the cluster has accepted the client, with a password or without.
	pool *pool
	// candidate is the user of a login that is under way.
	candidate *user
	// refusal answers the next request, for which the cluster has not accepted the client.
	refusal []byte

	requests      pipeline
	transaction   transaction
	watch         watch
	subscriptions subscriptions
	written       []written

	// ownReply answers the request that is waiting in the input, once asksOfClients has been carried out.
	ownReply                         []byte
	asksOfClients, endsAfterOwnReply bool

	// overdueBytes is the input that has waited behind a request that was held in vain.
	overdueBytes int

	awaitedFetch, listedAt uint64
	coalescingIn           uint64 // the latest period in which coalescing was set
	coalescing             bool
	activeAt, requestedAt  int64 // in ticks
	woken                  bool
	quitting               bool // it ends once its replies are out
	closed                 bool
}

func newSession(l *lane, c *engine.Client) *session {
	s := &session{lane: l, client: c, activeAt: l.ticks, requestedAt: l.ticks}
	s.parser.MaxBulk = int(l.proxy.config.ProtoMaxBulkLen)
	s.requests = pipeline{session: s, window: initialWindow}
	s.subscriptions.session = s
	return s
}

func (s *session) wake() {
	if !s.woken {
		s.woken = true
		s.client.Wake()
	}
}

func (s *session) drop(why connection.DropReason) {
	s.closed = true
	s.client.Drop(why)
}

func (s *session) serve(input []byte) (consumed int, status connection.Status) {
	p := &s.requests
	s.woken, s.coalescing, s.activeAt = false, false, s.lane.ticks
	if p.recover(); p.expired {
		s.overdueBytes, p.expired = len(input), false
	}
	s.subscriptions.renewLost()
	s.deliverPushes()
	if p.deliver() {
		return 0, connection.More
	}
	s.deliverPushes()
	consumed, status = s.takeAll(input)
	switch {
	case s.closed, s.quitting && p.idle():
		return consumed, connection.Finished
	case status == connection.More || p.idle():
		return consumed, status
	case s.client.InputEnded() && p.queue.first().is(blocking):
		return consumed, connection.Finished
	}
	return consumed, connection.Parked
}

// deliverPushes lets a client that publishes to itself have the reply first, as Redis does.
func (s *session) deliverPushes() {
	if s.subscriptions.pushes.Len() > 0 && (s.requests.idle() || !s.requests.queue.first().is(publishing)) {
		s.subscriptions.deliver()
	}
}

// takeAll takes the requests at the start of input, up to one that must wait.
func (s *session) takeAll(input []byte) (consumed int, _ connection.Status) {
	l, c := s.lane, &s.lane.call
	defer c.forget()
	for consumed < len(input) {
		switch {
		case s.quitting || s.closed || !s.requests.hasRoom():
			return consumed, connection.Parked
		case consumed >= yieldBytes || l.out.Len() >= yieldBytes:
			return consumed, connection.More
		}
		s.parser.Unauthenticated = s.pool == nil && (s.client.NeedsAuth() || s.mayLogInAnonymously())
		args, length, err := s.parser.Parse(input[consumed:], c.args[:0])
		switch {
		case err != nil && s.refusal == nil && s.mayLogInAnonymously():
			// The limits before a login do not apply if the cluster needs none.
			s.parser = resp.Parser{MaxBulk: s.parser.MaxBulk}
			s.logInAnonymously()
			return consumed, connection.Parked
		case err != nil:
			s.refuse(err)
			s.quitting = true
			return consumed, connection.Parked
		case length == 0:
			if int64(s.parser.Wanted()) > l.proxy.config.ClientQueryBufferLimit {
				s.drop(connection.InputOverLimit)
			}
			return consumed, connection.NeedInput
		}
		if c.args, c.raw = args, input[consumed:consumed+length]; len(args) > 0 && !s.take(c) {
			return consumed, connection.Parked
		}
		consumed += length
		s.overdueBytes = max(s.overdueBytes-length, 0)
	}
	return consumed, connection.NeedInput
}

// take starts on a request. It reports false if the request must wait, having arranged a wake.
func (s *session) take(c *call) bool {
	if cmd := s.lane.proxy.engine.Table.Resolve(c.args); cmd != c.cmd {
		c.cmd, c.policy = cmd, s.lane.proxy.policies[cmd]
	}
	switch s.client.LastCommand, s.requestedAt = c.cmd, s.lane.ticks; {
	case c.cmd == nil || !c.cmd.Accepts(len(c.args)) || c.cmd.Handler == nil:
		if s.transaction.doom(); c.cmd != nil && c.cmd.Name == "exec" {
			s.endTransaction()
		}
		return runLocally(s, c) // for the engine's error
	case s.pool == nil && c.cmd.Flags&spec.NoAuth == 0:
		if s.client.NeedsAuth() {
			s.refuse(engine.ErrNoAuth)
			return true
		}
		if c.policy.needsUser || s.mayLogInAnonymously() {
			return s.logInAnonymously()
		}
	case !s.client.RESP3 && c.cmd.Flags&spec.Subscribed == 0 && s.subscriptions.any():
		s.refuse(engine.Errorf("ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context", c.cmd.FullName()))
		return true
	}
	if c.cmd.Flags&spec.Scripted != 0 && s.client.WantsDebugger {
		s.transaction.doom()
		s.refuse(engine.ErrNoDebugger)
		return true
	}
	c.keys = c.cmd.AppendKeyIndexes(c.keys[:0], c.args)
	if s.transaction.open && c.cmd.Flags&spec.Immediate == 0 {
		return s.queue(c)
	}
	return c.policy.take(s, c)
}

// answer gives the request that is being taken a reply of the proxy's own.
func (s *session) answer(reply []byte) {
	if s.requests.idle() {
		s.lane.out.Raw(reply)
	} else {
		s.requests.addReply(reply)
	}
}

// refuse answers with an error.
func (s *session) refuse(err error) {
	var reply resp.Writer
	reply.Error(engine.ErrorText(err))
	s.answer(reply.Bytes())
}

// writer returns the lane's output, for a merge or while no reply is due.
func (s *session) writer() *resp.Writer {
	s.lane.out.RESP3 = s.client.RESP3
	return &s.lane.out
}

// forward sends a command to the node of its keys.
func forward(s *session, c *call) bool {
	keys, t := s.lane.keysInLocked(c), c.traits()
	t |= s.replicaTrait(c, t)
	switch {
	case !keys.crossSlot():
	case c.policy.split == nil:
		if may, decided := s.mayPassWhole(keys.slots); !may {
			return s.refuseCrossSlot(decided)
		}
	default:
		if err := c.checkSplit(); err != nil { // even one that goes whole may be split later
			s.refuse(err)
			return true
		}
		if !s.lane.topology.takesWhole(keys.slots) {
			return s.split(c, t)
		}
	}
	r := s.lane.newRequestLocked(0, t|keys.traits())
	if r.slot, r.keys = keys.route(); !s.requests.mayTake(r) {
		s.lane.recycleLocked(r)
		return false
	}
	r.bytes, r.divided = c.appendTo(r.bytes), c.policy.split
	s.requests.add(r)
	return true
}

// refuseCrossSlot takes the request only once mayPassWhole has decided.
func (s *session) refuseCrossSlot(decided bool) (taken bool) {
	if decided {
		s.transaction.doom()
		s.refuse(engine.ErrCrossSlot)
	}
	return decided
}

// close releases all that the session has.
func (s *session) close() {
	s.closed = true
	s.requests.abandon()
	s.reset()
}

// reset returns the session to the state of a new one.
func (s *session) reset() {
	s.transaction = transaction{}
	s.watch.release()
	s.subscriptions.reset()
	if s.candidate != nil {
		s.candidate.sessions--
	}
	if s.pool != nil {
		s.pool.user.sessions--
	}
	s.pool, s.candidate, s.written = nil, nil, nil
}
