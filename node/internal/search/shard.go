package search

import (
	"errors"
	"strconv"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/cluster"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/search/aggregate"
	"github.com/slotd/slotd/slots"
)

// scope is the documents that a shard is asked about.
type scope struct {
	// slots is nil outside a cluster.
	slots *slots.Set
	// importing says that the slots are another shard's, which is sending their keys one by one, and has counted those in except.
	importing bool
	except    []string
	// listed are slots for which the part must name the keys that it counts.
	listed *slots.Set
}

// part is a shard's answer.
type part struct {
	node string
	// served is nil outside a cluster. Like a scope's slots, it may be shared, and is never changed.
	served *slots.Set
	// leaving has those of the served slots whose keys are being sent away one by one, by their target.
	leaving map[string]*slots.Set
	listed  []string
	total   int
	rows    []aggregate.Row
}

// answerer computes a part from this node's index.
type answerer func(*access, scope) (part, error)

// common returns the slots that are in both sets. That is the first itself if it can be, as a set is large.
func common(first, second *slots.Set) *slots.Set {
	both := *first
	if both.Intersect(second); both == *first {
		return first
	}
	return new(both)
}

// narrow returns the part of a scope that this node may answer for, and the start of that answer.
func narrow(asked scope, share *cluster.Share) (within scope, p part) {
	if asked.importing {
		p.served = common(asked.slots, &share.Receivable)
	} else {
		p.served = common(asked.slots, &share.Served)
	}
	within = scope{slots: p.served, except: asked.except}
	for slot, target := range share.Leaving {
		if asked.importing || !p.served.Has(slot) {
			continue
		}
		if within.listed == nil {
			within.listed, p.leaving = new(slots.Set), map[string]*slots.Set{}
		}
		if p.leaving[target] == nil {
			p.leaving[target] = new(slots.Set)
		}
		within.listed.Add(slot)
		p.leaving[target].Add(slot)
	}
	return within, p
}

// answerHere starts again if the index is replaced, or a slot leaves, while it works.
func (s *Service) answerHere(j *job, asked scope, answer answerer) (part, error) {
	if !s.running.TryRLock() {
		return part{}, errClosed
	}
	defer s.running.RUnlock()
	for s.ctx.Err() == nil {
		entry, found := s.engine.Indexes().Resolve(j.args[1])
		l := s.find(entry.Name)
		if !found || l == nil || l.digest != j.digest {
			return part{}, errStale
		}
		within, frame := asked, part{}
		var share cluster.Share
		if s.cluster != nil {
			share = s.cluster.Share()
			if within, frame = narrow(asked, &share); frame.served.IsEmpty() {
				return frame, nil
			}
		}
		a := l.newAccess(j)
		if a.awaitPermit(); a.permit == nil && !j.Nested {
			return part{}, errTimeout
		}
		p, err := answer(a, within)
		a.close()
		if j.isLate() && (err == nil || errors.Is(err, errRetired)) {
			return part{}, errTimeout
		} else if !l.retired.Load() && (s.cluster == nil || s.cluster.Departures() == share.Departures) {
			p.served, p.leaving = frame.served, frame.leaving
			return p, err
		}
	}
	return part{}, errClosed
}

// Serve answers ShardCommand, whose arguments follow its name, and returns the reply.
func (s *Service) Serve(args []string) ([]byte, error) {
	var w resp.Writer
	var err error
	switch verb, rest := args[0], args[1:]; {
	case s.cluster == nil:
		err = engine.Error("ERR This instance has cluster support disabled")
	case verb == "CATALOG" && len(rest) == 1:
		s.serveCatalog(&w, rest[0])
	case verb == "DEFINE" && len(rest) > 0:
		err = s.lead(rest)
		w.OK()
	case verb == "CURSOR" && len(rest) == 3:
		id, _ := strconv.ParseInt(rest[1], 10, 64)
		rows, _ := strconv.Atoi(rest[2])
		var table Table
		table, err = s.readOwnCursor(rest[0], id, max(rows, closeCursor))
		encodeTable(&w, table)
	case verb == "QUERY":
		var p part
		if p, err = s.serveQuery(rest); err == nil {
			encodePart(&w, p)
		}
	default:
		err = engine.ErrSyntax
	}
	return w.Bytes(), err
}

// receive reads a request for a part, and finds its index.
func (s *Service) receive(caller Caller, words []string) (*job, scope, error) {
	r, err := decodeRequest(words)
	if err != nil {
		return nil, scope{}, err
	}
	j, found, err := s.newJob(caller, r.args, s.engine.Indexes(), time.Now())
	if !found || err == nil && j.digest != r.digest {
		err = errStale
	} else if err == nil {
		j.setTimeout(r.timeout)
	}
	return j, r.scope, err
}

func (s *Service) serveQuery(words []string) (part, error) {
	j, asked, err := s.receive(Caller{}, words)
	if err != nil {
		return part{}, err
	}
	answer, deadline := answerer(describe), j.deadline
	switch {
	case j.args[0] == "FT.INFO":
	case j.args[0] == "FT.SEARCH" && len(j.args) > 2:
		var q *searchRequest
		q, err = parseSearch(j)
		answer = q.answer
	case j.args[0] == "FT.AGGREGATE" && len(j.args) > 2:
		var q *aggregation
		q, err = parseAggregation(j)
		answer = q.answer
	default:
		err = engine.ErrSyntax
	}
	if j.deadline = deadline; err != nil {
		return part{}, err
	}
	return s.answerHere(j, asked, answer)
}
