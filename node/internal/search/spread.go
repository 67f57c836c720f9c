package search

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/indexdefs"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
)

// A change of a definition goes to the first primary that answers, in the order of
// their IDs. That one takes changes in turn: it collects every primary's catalog,
// checks the change against them, stores it, and sends it to the others. Only across
// a partition can two changes of one name both succeed, and then the later wins.
//
// A primary that has missed a change gets it from any other within a moment of coming
// back. It stores entries by a write command, so they reach its replicas and files as any write does.

const (
	spreadPeriod = 250 * time.Millisecond
	// Once in so many periods, a primary checks a peer that it has no reason to doubt.
	recheckPeriods = 8
	peerTimeout    = time.Second
	defineTimeout  = 30 * time.Second
)

// IsAlone reports whether this node is the only primary, or in no cluster.
func (s *Service) IsAlone() bool {
	if s.cluster == nil {
		return true
	}
	view := s.cluster.View()
	return view.Self.IsPrimary() && !slices.ContainsFunc(view.Nodes, func(n *gossip.Node) bool { return n != view.Self && n.IsPrimary() })
}

// OnClusterReplica reports whether the node is a replica in a cluster. s may be nil.
func (s *Service) OnClusterReplica() bool {
	return s != nil && s.cluster != nil && !s.cluster.View().Self.IsPrimary()
}

// primaries returns those that may answer.
func (s *Service) primaries() []*gossip.Node {
	return slices.DeleteFunc(slices.Clone(s.cluster.View().Nodes), func(n *gossip.Node) bool {
		return !n.IsPrimary() || n.Failed || !n.Addr.IsValid()
	})
}

func eachNode(nodes []*gossip.Node, visit func(i int, node *gossip.Node)) {
	var running sync.WaitGroup
	for i, node := range nodes {
		running.Go(func() { visit(i, node) })
	}
	running.Wait()
}

func (s *Service) serveCatalog(w *resp.Writer, digest string) {
	if catalog := s.engine.Indexes(); strconv.FormatUint(catalog.Digest(), 10) == digest {
		w.Null()
	} else {
		w.Bulk(indexdefs.Encode(catalog.Entries()))
	}
}

// peerCatalog is what a node holds, unless it could not be asked.
type peerCatalog struct {
	indexdefs.Catalog
	known bool
}

// collect returns the catalogs of some nodes, and their merge with this node's.
func (s *Service) collect(nodes []*gossip.Node) (theirs []peerCatalog, merged indexdefs.Catalog) {
	own, self := s.engine.Indexes(), s.cluster.View().Self.ID
	theirs = make([]peerCatalog, len(nodes))
	eachNode(nodes, func(i int, node *gossip.Node) {
		if node.ID == self {
			theirs[i] = peerCatalog{own, true}
			return
		}
		reply, err := s.call(node, time.Now().Add(peerTimeout), ShardCommand, "CATALOG", strconv.FormatUint(own.Digest(), 10))
		if err == nil && reply.Kind == resp.Null {
			theirs[i] = peerCatalog{own, true}
		} else if entries, decodeErr := indexdefs.Decode(reply.Text); err == nil && decodeErr == nil {
			theirs[i] = peerCatalog{indexdefs.Catalog{}.Merge(entries), true}
		}
	})
	merged = own
	for _, catalog := range theirs {
		if catalog.Digest() != merged.Digest() {
			merged = merged.Merge(catalog.Entries())
		}
	}
	return theirs, merged
}

func (s *Service) send(node *gossip.Node, entries []indexdefs.Entry, timeout time.Duration) (err error) {
	if len(entries) > 0 {
		_, err = s.call(node, time.Now().Add(timeout), indexdefs.MergeCommand, string(indexdefs.Encode(entries)))
	}
	return err
}

// deliver gives nodes the entries that they lack, and reports for each whether it has them now.
func (s *Service) deliver(nodes []*gossip.Node, theirs []peerCatalog, catalog indexdefs.Catalog) (delivered []bool) {
	delivered = make([]bool, len(nodes))
	eachNode(nodes, func(i int, node *gossip.Node) {
		delivered[i] = theirs[i].known && (theirs[i].Digest() == catalog.Digest() || s.send(node, theirs[i].News(catalog.Entries()), peerTimeout) == nil)
	})
	return delivered
}

// reconcile returns the latest definitions that any primary has, and brings the others up to them.
func (s *Service) reconcile() indexdefs.Catalog {
	if s.IsAlone() {
		return s.engine.Indexes()
	}
	nodes := s.primaries()
	theirs, merged := s.collect(nodes)
	s.deliver(nodes, theirs, merged)
	return merged
}

// spread reconciles with each primary that is new, has restarted, or has yet to be seen with this node's catalog.
func (s *Service) spread() {
	type sighting struct {
		linkKey string
		digest  uint64
	}
	seen := map[string]sighting{}
	ticker := time.NewTicker(spreadPeriod)
	defer ticker.Stop()
	for period := 0; ; period++ {
		select {
		case <-ticker.C:
		case <-s.ctx.Done():
			return
		}
		self, digest := s.cluster.View().Self, s.engine.Indexes().Digest()
		nodes := slices.DeleteFunc(s.primaries(), func(n *gossip.Node) bool { return n.ID == self.ID })
		if !self.IsPrimary() || len(nodes) == 0 || s.engine.SaysLoading() {
			clear(seen)
			continue
		} else if period%recheckPeriods == 0 {
			delete(seen, nodes[rand.IntN(len(nodes))].ID)
		}
		nodes = append(slices.DeleteFunc(nodes, func(n *gossip.Node) bool { return seen[n.ID] == sighting{n.LinkKey, digest} }), self)
		theirs, merged := s.collect(nodes)
		for i, delivered := range s.deliver(nodes, theirs, merged) {
			if delivered {
				seen[nodes[i].ID] = sighting{nodes[i].LinkKey, merged.Digest()}
			}
		}
	}
}

// Define changes a definition in a cluster, and returns when every primary that answers has the change.
func (s *Service) Define(caller Caller, args []string) error {
	if _, err := plan(s.reconcile(), caller, args); err != nil {
		return err
	}
	if DeletesDocuments(args) {
		if err := s.purge(caller, args); err != nil {
			return err
		}
	}
	err := errors.New("no primary is known")
	for _, node := range s.primaries() {
		if _, err = s.call(node, time.Now().Add(peerTimeout), "PING"); err != nil {
			continue
		}
		reply, err := s.callOnce(node, append([]string{ShardCommand, "DEFINE"}, args...)...)
		if _, silent := errors.AsType[unavailableError](err); silent && reply.Kind != resp.Error {
			return engine.Errorf("UNCERTAIN The definition may or may not have changed: %v", err)
		} else if silent {
			return engine.Error(reply.Text)
		}
		return err
	}
	return engine.Errorf("CLUSTERDOWN No primary can store the definition: %v", err)
}

// lead makes a change as the first of the primaries.
func (s *Service) lead(args []string) error {
	s.defining.Lock()
	defer s.defining.Unlock()
	nodes := s.primaries()
	theirs, merged := s.collect(nodes)
	entries, err := plan(merged, Caller{}, args)
	if err != nil {
		return err
	}
	// The change exists once one primary has stored it. A refusal leaves nothing behind, so another may be tried.
	merged, err = merged.Merge(entries), engine.Error("CLUSTERDOWN No primary can store the definition")
	for i, node := range nodes {
		if !theirs[i].known {
			continue
		}
		err = s.send(node, theirs[i].News(merged.Entries()), defineTimeout/2)
		if err == nil {
			theirs[i].Catalog = merged
			s.deliver(nodes, theirs, merged)
			return nil
		} else if _, refused := errors.AsType[engine.Error](err); !refused {
			return engine.Errorf("UNCERTAIN The definition may or may not have changed: %v", err)
		}
	}
	return err
}
