package search

import (
	"math"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/search/index"
	"github.com/slotd/slotd/node/internal/search/query"
)

// purge deletes an index's documents on every shard.
func (s *Service) purge(caller Caller, args []string) error {
	return s.run(caller, args, func(j *job) error {
		j.setTimeout(MaxTimeout)
		_, err := s.cover(j, func(node *gossip.Node, within scope) (part, error) {
			return decodePart(s.call(node, j.deadline, encodeRequest(j, within, PurgeCommand)...))
		})
		return err
	})
}

// Purge is the handler of PurgeCommand. The call is Exclusive.
func (s *Service) Purge(c *engine.Call, args []string) error {
	if s.cluster == nil {
		return engine.Error("ERR This instance has cluster support disabled")
	}
	j, within, err := s.receive(Caller{Nested: true}, args)
	if err != nil {
		return err
	}
	p, err := s.deleteDocuments(c, j, within)
	if err == nil {
		encodePart(c.Reply, p)
	}
	return err
}

func (s *Service) purgeAlone(c *engine.Call, caller Caller, args []string) error {
	j, _, err := s.newJob(caller, args, s.engine.Indexes(), time.Now())
	if err != nil {
		return err
	}
	j.setTimeout(MaxTimeout)
	if s.cluster != nil && s.cluster.Share().Served != everySlot {
		return engine.Error("CLUSTERDOWN The cluster is down")
	}
	_, err = s.deleteDocuments(c, j, scope{slots: &everySlot})
	return err
}

func (s *Service) deleteDocuments(c *engine.Call, j *job, within scope) (p part, err error) {
	var keys []string
	s.Lend(func() {
		p, err = s.answerHere(j, within, func(a *access, within scope) (part, error) {
			o := newOptions(j)
			o.query = &query.Query{Filter: &query.Node{Kind: query.All}}
			_, result, err := o.find(a, &index.Request{Limit: math.MaxInt}, scope{slots: within.slots})
			keys = keys[:0]
			for _, hit := range result.Hits {
				keys = append(keys, hit.Key)
			}
			return part{}, err
		})
	})
	if err != nil || s.cluster != nil && p.served.IsEmpty() {
		return p, err
	}
	// One key for each command, as some of the slots may be moving.
	for _, key := range keys {
		if name := []byte(key); c.Delete(name) {
			c.Changed(name, config.NotifyGeneric, "del")
			c.Propagate("DEL", name)
		}
	}
	return p, nil
}
