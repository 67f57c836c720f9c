package search

import (
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

// A shard answers for those of the slots it is asked about that it serves throughout,
// and says which they are. The rest are asked for again, of whoever has them then.
// So each slot is in exactly one part, however slots move.
//
// A slot that moves key by key is in two. A key reaches the target before it leaves
// the source, so the source is asked first, and the target leaves out what that has counted.

const (
	// outagePatience is how long a query waits for a shard that cannot be reached, which covers a fast failover.
	outagePatience = 2 * time.Second
	maxRetryDelay  = 50 * time.Millisecond
)

var everySlot = slots.SetOf(slots.Range{Last: slots.Count - 1})

// unavailableError is a node's failure to answer, which may pass.
type unavailableError struct{ cause error }

func (e unavailableError) Error() string { return e.cause.Error() }

func (e unavailableError) Unwrap() error { return e.cause }

// asker gets a part from a node.
type asker func(node *gossip.Node, within scope) (part, error)

// gather returns parts that cover every slot once, in an order that depends only on the cluster.
func (s *Service) gather(j *job, answer answerer) ([]part, error) {
	if s.cluster == nil {
		p, err := s.answerHere(j, scope{}, answer)
		return []part{p}, err
	}
	return s.cover(j, func(node *gossip.Node, within scope) (part, error) {
		if node.ID == s.cluster.View().Self.ID {
			return s.answerHere(j, within, answer)
		}
		return decodePart(s.call(node, j.deadline, encodeRequest(j, within, ShardCommand, "QUERY")...))
	})
}

func (s *Service) cover(j *job, ask asker) (parts []part, _ error) {
	remaining := &everySlot
	var failingSince time.Time
	for delay := time.Millisecond; ; delay = min(2*delay, maxRetryDelay) {
		view := s.cluster.View()
		if view.Down && !s.engine.Config.Get().ClusterAllowReadsWhenDown {
			return nil, engine.Error("CLUSTERDOWN The cluster is down")
		}
		answered, err := askOwners(view, remaining, ask)
		rest := *remaining
		for _, p := range answered {
			rest.RemoveAll(p.served)
		}
		_, mayPass := errors.AsType[unavailableError](err)
		if parts = append(parts, answered...); err != nil && !mayPass || rest.IsEmpty() {
			return parts, err
		}
		if remaining = new(rest); err == nil {
			failingSince, err = time.Time{}, errors.New("their owner is handing them over, or has lost touch with the cluster")
		} else if failingSince.IsZero() {
			failingSince = time.Now()
		}
		if j.Nested || j.isLate() || !failingSince.IsZero() && time.Since(failingSince) > outagePatience {
			return nil, engine.Errorf("CLUSTERDOWN No shard has answered for slots %.64s: %v", remaining.String(), err)
		}
		select {
		case <-time.After(delay):
		case <-s.ctx.Done():
			return nil, errClosed
		}
	}
}

// askOwners asks all at once. Of several errors it returns one that will not pass, if there is one.
func askOwners(view *gossip.View, wanted *slots.Set, ask asker) (parts []part, err error) {
	type question struct {
		owner *gossip.Node
		slots *slots.Set
		parts []part
		err   error
	}
	var questions []*question
	unasked := *wanted
	for _, node := range view.Nodes {
		owned := slots.SetOf(node.Slots...)
		if owned.Intersect(&unasked); !owned.IsEmpty() {
			unasked.RemoveAll(&owned)
			questions = append(questions, &question{owner: node, slots: common(wanted, &owned)})
		}
	}
	if !unasked.IsEmpty() {
		err = unavailableError{errors.New("some have no owner")}
	}
	var asking sync.WaitGroup
	for i, q := range questions {
		run := func() { q.parts, q.err = askOwner(view, q.owner, q.slots, ask) }
		if i < len(questions)-1 {
			asking.Go(run)
		} else {
			run()
		}
	}
	asking.Wait()
	for _, q := range questions {
		if _, mayPass := errors.AsType[unavailableError](err); q.err != nil && (err == nil || mayPass) {
			err = q.err
		}
		parts = append(parts, q.parts...)
	}
	return parts, err
}

func askOwner(view *gossip.View, owner *gossip.Node, wanted *slots.Set, ask asker) ([]part, error) {
	first, err := ask(owner, scope{slots: wanted})
	if first.node = owner.ID; err != nil || first.served.IsEmpty() {
		return nil, err
	}
	parts := []part{first}
	for _, id := range slices.Sorted(maps.Keys(first.leaving)) {
		target := view.Node(id)
		if target == nil {
			return nil, unavailableError{errors.New("the target of a move is unknown")}
		}
		p, err := ask(target, scope{slots: first.leaving[id], importing: true, except: first.listed})
		if p.node = id; err != nil || *p.served != *first.leaving[id] {
			return nil, err
		}
		parts = append(parts, p)
	}
	return parts, nil
}
