package moves

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/syncslots"
	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/slots"
)

// orderPoll is how often a target asks about a move whose link has not come.
const orderPoll = 100 * time.Millisecond

// orders are the moves that this node has asked their sources for. A move is
// always run by its source, so until its link comes only they speak of it here.
type orders struct {
	mu        sync.Mutex
	reports   []*migrate.Report // oldest first
	cancelled []string
}

// Import asks the owner of some slots to move them here, and returns the move's ID.
func (s *Service) Import(set slots.Set) (id string, _ error) {
	view := s.node.cluster.View()
	source, err := soleOwner(view, &set)
	if err != nil {
		return "", err
	}
	request := []string{"START", view.Self.ID}
	for _, run := range set.Ranges() {
		request = append(request, strconv.Itoa(int(run.First)), strconv.Itoa(int(run.Last)))
	}
	peer, err := s.node.dial(s.node.ctx, source)
	if err != nil {
		return "", fmt.Errorf("cannot reach the owner of the slots: %w", err)
	}
	words, err := s.order(peer, request...)
	if err != nil {
		peer.Close()
		return "", fmt.Errorf("asked the owner of the slots: %w", err)
	}
	now := time.Now()
	report := &migrate.Report{
		Move:      migrate.Move{ID: words[0], Slots: set.Ranges(), SourceID: source.ID, TargetID: view.Self.ID},
		Operation: migrate.Importing, State: migrate.Queued, Created: now, Updated: now, LastActive: now,
	}
	s.orders.mu.Lock()
	s.orders.reports = appendBounded(s.orders.reports, report)
	s.orders.mu.Unlock()
	go s.follow(peer, report) // it ends with the node's context
	return words[0], nil
}

func appendBounded[T any](list []T, item T) []T {
	return append(list[max(len(list)+1-migrate.MaxActive, 0):], item)
}

func soleOwner(view *gossip.View, set *slots.Set) (owner *gossip.Node, _ error) {
	if !view.Self.IsPrimary() {
		return nil, errors.New("slot migration not allowed on replica.")
	}
	for slot := range set.All() {
		switch node := view.Owner(slot); {
		case node == nil:
			return nil, fmt.Errorf("slot has no owner: %d", slot)
		case node == view.Self:
			return nil, errors.New("this node is already the owner of the slot")
		case owner != nil && node != owner:
			return nil, errors.New("slots belong to different source nodes")
		default:
			owner = node
		}
	}
	return owner, nil
}

// order returns at least one word.
func (s *Service) order(peer *syncslots.Peer, request ...string) ([]string, error) {
	words, err := peer.Ask(s.node.ctx, s.node.engine.Config.Get().ReplTimeout, append([]string{"CLUSTER", "SYNCSLOTS", "ORDER"}, request...)...)
	if err == nil && len(words) == 0 {
		err = syncslots.ErrOldPeer
	}
	return words, err
}

// follow keeps an order's report true until the move has a link, or has ended without one.
func (s *Service) follow(peer *syncslots.Peer, report *migrate.Report) {
	defer peer.Close()
	for {
		time.Sleep(orderPoll)
		words, err := s.order(peer, "STATE", report.ID)
		if err != nil {
			words = []string{string(migrate.Failed), "asked the source:", err.Error()}
		}
		_, linked := s.Report(report.ID)
		state := migrate.State(words[0])
		s.orders.mu.Lock()
		if linked {
			s.orders.reports = slices.DeleteFunc(s.orders.reports, func(r *migrate.Report) bool { return r == report })
		} else if state != report.State {
			report.State, report.Message, report.Updated = state, strings.Join(words[1:], " "), time.Now()
		}
		s.orders.mu.Unlock()
		if linked || state.IsFinal() {
			return
		}
	}
}

// Reports adds to the sides of moves the orders that have no link, newest first.
func (s *Service) Reports() []migrate.Report {
	s.orders.mu.Lock()
	defer s.orders.mu.Unlock()
	reports, linked := s.Service.Reports(), map[string]bool{}
	for i, r := range reports {
		if linked[r.ID] = true; r.State == migrate.Failed && slices.Contains(s.orders.cancelled, r.ID) {
			reports[i].State = migrate.Cancelled
		}
	}
	for _, r := range s.orders.reports {
		if !linked[r.ID] {
			reports = append(reports, *r)
		}
	}
	slices.SortStableFunc(reports, func(a, b migrate.Report) int { return b.Created.Compare(a.Created) })
	return reports
}

// Cancel calls off moves to or from this node, and counts those that had yet to ask to commit.
func (s *Service) Cancel(reports []migrate.Report) (cancelled int, _ error) {
	for _, r := range reports {
		switch {
		case r.State.IsFinal():
		case r.Operation == migrate.Exporting:
			if s.CancelExport(r.ID) {
				cancelled++
			}
		default:
			inTime, err := s.cancelImport(r.Move)
			if err != nil {
				return cancelled, fmt.Errorf("cannot ask the source to cancel %s: %w", r.ID, err)
			}
			if inTime {
				cancelled++
			}
		}
	}
	return cancelled, nil
}

func (s *Service) cancelImport(move migrate.Move) (inTime bool, _ error) {
	source := s.node.cluster.View().Node(move.SourceID)
	if source == nil {
		return false, nil // the move fails by itself
	}
	peer, err := s.node.dial(s.node.ctx, source)
	if err != nil {
		return false, err
	}
	defer peer.Close()
	words, err := s.order(peer, "CANCEL", move.ID)
	if err != nil || words[0] != "true" {
		return false, err
	}
	s.orders.mu.Lock()
	defer s.orders.mu.Unlock()
	s.orders.cancelled = appendBounded(s.orders.cancelled, move.ID)
	return true, nil
}
