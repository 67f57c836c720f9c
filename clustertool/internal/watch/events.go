package watch

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/printable"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/slots"
)

// eventLog finds events by comparing each survey with the one before.
type eventLog struct {
	began  time.Time
	seen   []Event
	last   topology.Survey
	owners map[string]*topology.Member // the last that had slots, by shard
}

func (l *eventLog) add(now time.Time, kind, format string, args ...any) {
	l.seen = append(l.seen[max(0, len(l.seen)+1-maxListed):], Event{now, kind, fmt.Sprintf(format, args...)})
}

func (l *eventLog) observe(now time.Time, survey topology.Survey, names shardNames, readings map[string]reading) {
	if l.owners == nil {
		l.owners = map[string]*topology.Member{}
	} else {
		l.compareMembers(now, survey)
	}
	for _, owner := range survey.View.Owners() {
		shard := names.of(owner.ID)
		if old := l.owners[shard]; old != nil && old.ID != owner.ID && overlap(old.Slots, &owner.Slots) > 0 {
			l.add(now, "election", "%s took over shard %s from %s", owner.Addr(), shard, old.Addr())
		}
		for source, old := range l.owners {
			count := overlap(old.Slots, &owner.Slots)
			if source == shard || count == 0 {
				continue
			}
			// An atomic move is in its source's history. One by keys shows only in who owns the slots.
			atomic := slices.ContainsFunc(readings[old.ID].moves, func(m admin.Move) bool {
				set := slotsOf(m)
				return m.TargetID == owner.ID && overlap(set, &old.Slots) > 0 && overlap(set, &owner.Slots) > 0
			})
			if !atomic {
				l.add(now, "move", "%s moved from shard %s to %s", topology.Count(count, "slot"), source, shard)
			}
		}
	}
	unowned := survey.View.Unowned()
	for shard, old := range l.owners {
		if overlap(old.Slots, &unowned) == 0 { // or else the election is not over
			delete(l.owners, shard)
		}
	}
	for _, owner := range survey.View.Owners() {
		l.owners[names.of(owner.ID)] = owner
	}
	l.last = survey
}

func (l *eventLog) compareMembers(now time.Time, survey topology.Survey) {
	for _, m := range survey.View {
		before, known := l.last.Reports[m.ID]
		switch report := survey.Reports[m.ID]; {
		case m.Has("handshake"):
		case !known:
			l.add(now, "member", "%s joined", m.Addr())
		case before.Err == nil && report.Err != nil:
			l.add(now, "failure", "%s stopped answering", m.Addr())
		case before.Err != nil && report.Err == nil:
			l.add(now, "member", "%s is back", m.Addr())
		case before.Info["run_id"] != report.Info["run_id"]:
			l.add(now, "member", "%s restarted", m.Addr())
		}
	}
	for _, m := range l.last.View {
		if _, stays := survey.Reports[m.ID]; !stays && !m.Has("handshake") {
			l.add(now, "member", "%s left", m.Addr())
		}
	}
}

// recent returns what the watcher has seen, with what the nodes remember, the newest first.
func (l *eventLog) recent(view topology.View, names shardNames, readings map[string]reading) []Event {
	events := slices.Clone(l.seen)
	slices.Reverse(events)
	place := func(id string) string {
		if name := names.of(id); name != "" {
			return "shard " + name
		}
		return fmt.Sprintf("node %.8s", printable.Line(id))
	}
	for _, m := range view {
		r := readings[m.ID]
		if at := time.UnixMilli(r.promotedAt); r.promotedAt != 0 && at.Before(l.began) {
			events = append(events, Event{at, "election", m.Addr() + " took over " + place(m.ID)})
		}
		for _, move := range r.moves[:min(len(r.moves), maxListed)] {
			set := slotsOf(move)
			count, route := topology.Count(set.Len(), "slot"), fmt.Sprintf("from %s to %s", place(move.SourceID), place(move.TargetID))
			if move.State == migrate.Succeeded {
				events = append(events, Event{move.Updated, "move", fmt.Sprintf("%s with %s moved %s", count, topology.Count(int(move.Keys), "key"), route)})
			} else if move.State.IsFinal() {
				events = append(events, Event{move.Updated, "failure", fmt.Sprintf("the move of %s %s ended as %s: %s", count, route, move.State, printable.Line(move.Message))})
			}
		}
	}
	return ranked(events, func(a, b Event) int { return b.Time.Compare(a.Time) })
}

func overlap(a slots.Set, b *slots.Set) int {
	a.Intersect(b)
	return a.Len()
}

func slotsOf(move admin.Move) (set slots.Set) {
	for text := range strings.FieldsSeq(move.Slots) {
		if span, err := slots.ParseRange(text); err == nil {
			set.AddRange(span)
		}
	}
	return set
}
