package proxy

import (
	"math"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
)

// A link stays in one database, so SELECT changes the session's pool.

const errSingleDB = "ERR SELECT is not allowed in cluster mode"

func parseDB(c *call) (int, error) {
	return (&engine.Call{Args: c.args}).IntBetween(1, math.MinInt32, math.MaxInt32)
}

// explainSelect words a node's refusal as a standalone server would.
func explainSelect(refusal string) string {
	if refusal == errSingleDB {
		return string(engine.ErrDBOutOfRange)
	}
	return refusal
}

// SELECT db
func selectDB(s *session, c *call) bool {
	db, err := parseDB(c)
	switch {
	case err != nil:
		s.refuse(err)
		return true
	case db == s.client.DB:
		s.answer([]byte(okReply))
		return true
	case s.pool == nil:
		return s.logInAnonymously()
	case !s.requests.idle():
		return false
	}
	r := s.lane.newRequestLocked(anySlot, repeatable)
	r.bytes = c.appendTo(r.bytes)
	if s.watch.link != nil {
		s.selectOnWatchLink(r, db)
	} else {
		s.selectOnSharedLink(r, db)
	}
	return true
}

// selectOnSharedLink uses a link that is in the database already, or fails as it is dialled.
func (s *session) selectOnSharedLink(r *request, db int) {
	u, key := s.pool.user, poolKey{resp3: s.client.RESP3, db: db}
	_, known := u.pools[key]
	r.pool = u.pool(key)
	s.requests.addAll([]*request{r}, func(s *session, _ []*request) {
		if s.lane.out.Raw(r.reply); !r.failed() {
			s.useDB(db)
		} else if !known && r.pool.isEmpty() {
			delete(u.pools, key)
		}
	})
	s.requests.alone = true
}

// selectOnWatchLink takes the link along, as a watch outlasts SELECT.
func (s *session) selectOnWatchLink(r *request, db int) {
	s.sendOnWatchLink(r, func(s *session, _ []*request) {
		switch {
		case r.failed():
			s.writer().Error(explainSelect(errorText(r.reply)))
		case len(r.reply) == 0:
			s.writer().Error("ERR the command was not run: the node that has the watched keys is gone")
		default:
			if k := s.watch.link; k != nil {
				s.pool = s.pool.user.pool(poolKey{resp3: s.client.RESP3, db: db})
				k.pool = s.pool
			}
			s.useDB(db)
			s.lane.out.OK()
		}
	})
}

func (s *session) useDB(db int) {
	s.client.DB = db
	s.usePool(s.pool.user)
}

// queuedSelect is a SELECT in a transaction.
type queuedSelect struct{ index, db int }

// followSelects moves the session to the database in which its transaction has ended.
func (s *session) followSelects(selects []queuedSelect, reply []byte) {
	if len(reply) == 0 || resp.Kind(reply[0]) != resp.Array {
		return
	}
	_, rest := resp.CutHeader(reply)
	for i := 0; len(rest) > 0 && len(selects) > 0; i++ {
		var value []byte
		if value, rest = resp.CutValue(rest); i == selects[0].index {
			if !isError(value) {
				s.useDB(selects[0].db)
			}
			selects = selects[1:]
		}
	}
}
