package proxy

import (
	"errors"
	"slices"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/slots"
)

const (
	multiRequest   = "*1\r\n$5\r\nMULTI\r\n"
	execRequest    = "*1\r\n$4\r\nEXEC\r\n"
	unwatchRequest = "*1\r\n$7\r\nUNWATCH\r\n"
)

// transaction collects commands until EXEC, and then travels as one request, so
// that it can share a link and follow a redirection.
type transaction struct {
	open, doomed bool
	bytes        []byte
	commands     int
	keys         keySet
	traits       traits // of any of the commands
	selects      []queuedSelect
	// needsSole says that a command covers the whole cluster, which must then be one shard.
	needsSole bool
}

func (t *transaction) doom() { t.doomed = t.open }

// watch is a session's WATCH, which lives on a link of its own.
type watch struct {
	active bool
	slot   slots.Slot
	keys   keySet
	// link is nil if the watch has been lost, which counts as a change to its keys.
	link  *link
	asked *node
}

// keep takes the link on which WATCH has succeeded.
func (w *watch) keep(k *link, s *session, r *request) {
	*w, k.session = watch{active: true, slot: r.slot, keys: w.keys, link: k, asked: r.asked}, s
}

func (w *watch) linkClosed(k *link) {
	if w.link == k {
		w.link = nil
	}
}

func (w *watch) release() {
	if k := w.link; k != nil {
		k.session = nil
		k.sendWithoutWaiting([]byte(unwatchRequest))
	}
	*w = watch{}
}

// multi asks a node, once for each user, whether the user may run it. If not,
// the commands behind it would run one by one.
func multi(s *session, _ *call) bool {
	u := s.pool.user
	switch {
	case s.transaction.open:
		s.refuse(engine.Error("ERR MULTI calls can not be nested"))
	case u.mayTransact:
		s.transaction.open = true
		s.answer([]byte(okReply))
	case !s.requests.idle():
		return false
	default:
		r := s.lane.newRequestLocked(anySlot, repeatable|private|transactional)
		r.bytes, r.preamble = append(r.bytes, multiRequest+execRequest...), 1
		s.requests.addAll([]*request{r}, func(s *session, _ []*request) {
			switch {
			case r.is(unbracketed):
				s.lane.out.Raw(r.cause)
			case r.failed():
				s.lane.out.Raw(r.reply)
			default:
				u.mayTransact, s.transaction.open = true, true
				s.lane.out.OK()
			}
		})
	}
	return true
}

// queue reports false if the command must wait.
func (s *session) queue(c *call) bool {
	t, err := &s.transaction, c.policy.inTransaction
	if errors.Is(err, errEveryShard) && s.lane.topology.isSole() {
		t.needsSole, err = true, nil
	}
	if err != nil {
		t.doom()
		s.refuse(c.explain(err))
		return true
	}
	if keys := s.lane.keysInLocked(c); keys.crossSlot() {
		if may, decided := s.mayPassWhole(keys.slots); !may {
			return s.refuseCrossSlot(decided)
		}
	}
	if s.answer([]byte("+QUEUED\r\n")); t.doomed {
		return true
	}
	if c.cmd.Name == "select" {
		db, _ := parseDB(c) // the node refuses what is no number
		t.selects = append(t.selects, queuedSelect{t.commands, db})
	}
	if int64(len(t.bytes)+len(c.raw)) > s.lane.proxy.config.ClientQueryBufferLimit {
		s.drop(connection.InputOverLimit)
		return true
	}
	for _, i := range c.keys {
		t.keys.add(s.lane.seed, c.args[i])
	}
	t.bytes, t.commands, t.traits = c.appendTo(t.bytes), t.commands+1, t.traits|c.traits()
	return true
}

func exec(s *session, _ *call) bool {
	t, w := &s.transaction, &s.watch
	if w.active && !s.requests.idle() {
		return false
	}
	switch {
	case !t.open:
		s.refuse(engine.Error("ERR EXEC without MULTI"))
		return true
	case t.doomed:
		s.refuse(engine.Error("EXECABORT Transaction discarded because of previous errors."))
	case t.needsSole && !s.lane.topology.isSole():
		s.refuse(errEveryShard)
	default:
		may, decided := s.mayJoinWatch(&t.keys)
		switch {
		case !decided:
			return false
		case !may:
			s.refuse(engine.ErrCrossSlot)
		case w.active && w.link == nil:
			s.writer().NullArray()
		default:
			return s.sendTransaction()
		}
	}
	s.endTransaction()
	return true
}

// mayJoinWatch is mayPassWhole for some keys together with the watched ones.
func (s *session) mayJoinWatch(keys *keySet) (may, decided bool) {
	w := &s.watch
	if !keys.crossSlot() && (!w.active || !w.keys.crossSlot() && (keys.count == 0 || keys.slot == w.slot)) {
		return true, true
	}
	among := keys.allSlots()
	if w.active {
		among = slices.Concat(among, w.keys.allSlots())
	}
	return s.mayPassWhole(among)
}

func (s *session) sendTransaction() bool {
	t, w := &s.transaction, &s.watch
	// A blocking command does not block here, unless MULTI has just been forbidden.
	r := s.lane.newRequestLocked(0, transactional|t.traits&private|t.keys.traits())
	if len(t.bytes) >= largeRequestBytes {
		r.traits |= private
	}
	selects := t.selects
	if selects != nil {
		r.traits |= private | selecting
	}
	if r.slot, r.keys = t.keys.route(); !s.requests.mayTake(r) {
		s.lane.recycleLocked(r)
		return false
	}
	r.bytes = append(append(append(r.bytes, multiRequest...), t.bytes...), execRequest...)
	r.preamble = 1 + t.commands
	if t.forget(); !w.active && selects == nil {
		s.requests.add(r)
		return true
	}
	end := func(s *session, _ []*request) {
		if s.watch.release(); len(r.reply) == 0 {
			s.writer().NullArray()
		} else {
			s.lane.out.Raw(r.reply)
		}
		s.followSelects(selects, r.reply)
	}
	if w.active {
		s.sendOnWatchLink(r, end)
	} else {
		s.requests.addAll([]*request{r}, end)
	}
	return true
}

// sendOnWatchLink leaves the reply empty if the request is refused for now.
func (s *session) sendOnWatchLink(r *request, merge merge) {
	r.traits, r.link, r.asked = r.traits|private|pinned, s.watch.link, s.watch.asked
	if r.slot == anySlot {
		r.slot = s.watch.slot
	}
	s.requests.addAll([]*request{r}, merge)
}

func (t *transaction) forget() {
	const maxKeptBytes = 4 << 10
	if *t = (transaction{bytes: t.bytes[:0]}); cap(t.bytes) > maxKeptBytes {
		t.bytes = nil
	}
}

func (s *session) endTransaction() {
	s.transaction.forget()
	s.watch.release()
}

func discard(s *session, _ *call) bool {
	if s.transaction.open {
		s.endTransaction()
		s.answer([]byte(okReply))
	} else {
		s.refuse(engine.Error("ERR DISCARD without MULTI"))
	}
	return true
}

func watchKeys(s *session, c *call) bool {
	w, keys := &s.watch, s.lane.keysInLocked(c)
	if s.transaction.open {
		s.refuse(engine.Error("ERR WATCH inside MULTI is not allowed"))
		return true
	}
	if !s.requests.idle() {
		return false
	}
	if may, decided := s.mayJoinWatch(&keys); !may {
		return s.refuseCrossSlot(decided)
	}
	if !w.active {
		w.keys = keySet{}
	}
	for _, i := range c.keys {
		w.keys.add(s.lane.seed, c.args[i])
	}
	if w.active && w.link == nil {
		s.answer([]byte(okReply))
		return true
	}
	r := s.lane.newRequestLocked(keys.slot, repeatable|private|keys.traits())
	if r.bytes = c.appendTo(r.bytes); !w.active {
		r.traits |= watching
		s.requests.add(r)
		return true
	}
	s.sendOnWatchLink(r, func(s *session, _ []*request) {
		if len(r.reply) > 0 {
			s.lane.out.Raw(r.reply)
			return
		}
		if s.lane.out.OK(); w.link != nil {
			w.link.close()
		}
	})
	return true
}

func unwatch(s *session, _ *call) bool {
	s.watch.release()
	s.answer([]byte(okReply))
	return true
}
