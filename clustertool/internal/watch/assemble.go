package watch

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/printable"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/slots"
)

const (
	// maxListed bounds the hot keys, hot slots, clients, slow commands and events of a model.
	maxListed     = 50
	historyLength = 5 * time.Minute
	maxHistory    = 600
)

// ranked sorts items and keeps the first. The result is never nil, which JSON would show as null.
func ranked[T any](items []T, compare func(a, b T) int) []T {
	slices.SortStableFunc(items, compare)
	return append([]T{}, items[:min(len(items), maxListed)]...)
}

func (w *Watcher) model(survey topology.Survey) *Model {
	m := &Model{Time: time.Now(), Addr: w.addr, Shards: []Shard{}, Moves: []Move{}, Tolerance: survey.Tolerance()}
	w.names = w.names.after(survey.View)
	w.events.observe(m.Time, survey, w.names, w.readings)
	m.Events = w.events.recent(survey.View, w.names, w.readings)
	m.Problems = append([]topology.Problem{}, survey.Problems()...)
	m.Warnings = append(append([]string{}, survey.Warnings()...), m.Tolerance.Warnings()...)
	w.addMembers(m, survey)
	w.addRankings(m, survey.View)
	m.Notes = w.notes()

	switch unwritable := survey.Unwritable(); {
	case !slices.ContainsFunc(m.Nodes, func(n Node) bool { return n.Reachable }):
		m.State, m.Summary = Unknown, "No node answers."
	case unwritable > 0:
		m.State, m.Summary = Down, "Some or all of "+topology.Count(unwritable, "slot")+" cannot be written."
	case len(m.Problems) > 0:
		m.State, m.Summary = Degraded, m.Tolerance.String()
	default:
		m.State, m.Summary = Healthy, m.Tolerance.String()
	}
	m.Totals.TimeMillis = m.Time.UnixMilli()
	w.history = append(slices.DeleteFunc(w.history[max(0, len(w.history)+1-maxHistory):], func(old Totals) bool {
		return old.TimeMillis < m.Time.Add(-historyLength).UnixMilli()
	}), m.Totals)
	m.History = slices.Clone(w.history)
	return m
}

func (w *Watcher) addMembers(m *Model, survey topology.Survey) {
	unlimited := false
	for _, member := range survey.View {
		node := describeNode(survey, member)
		node.Shard = w.names.of(member.ID)
		m.Nodes = append(m.Nodes, node)
		m.Totals.Clients += node.Clients
		if node.Reachable {
			m.Totals.RequestsPerSecond += w.clientRate(survey, member)
		}
		if !member.Slots.IsEmpty() {
			m.Totals.Keys += node.Keys
			m.Totals.MemoryBytes += node.MemoryBytes
			m.Totals.MaxMemoryBytes += node.MaxMemoryBytes
			unlimited = unlimited || node.Reachable && node.MaxMemoryBytes == 0
		}
		if !member.IsReplica() && node.Shard != "" && !slices.ContainsFunc(m.Shards, func(s Shard) bool { return s.Name == node.Shard }) {
			m.Shards = append(m.Shards, w.describeShard(survey, member))
		}
		if node.Reachable {
			m.Moves = append(m.Moves, w.movesFrom(member)...)
		}
	}
	if unlimited {
		m.Totals.MaxMemoryBytes = 0
	}
	slices.SortFunc(m.Shards, func(a, b Shard) int { return a.Number - b.Number })
	slices.SortStableFunc(m.Nodes, func(a, b Node) int { // the view has the owners of slots first
		rank := func(n Node) int {
			if number, found := w.names[n.ID]; found {
				return number
			}
			return math.MaxInt32
		}
		return cmp.Or(rank(a)-rank(b), strings.Compare(a.Role, b.Role))
	})
}

// clientRate leaves out the writes that a replica applies, which its primary has counted.
func (w *Watcher) clientRate(survey topology.Survey, m *topology.Member) int64 {
	if !m.IsReplica() {
		return survey.Reports[m.ID].RequestsPerSecond
	}
	return w.readings[m.ID].clients.requestsPerSecond
}

func describeNode(survey topology.Survey, m *topology.Member) Node {
	report := survey.Reports[m.ID]
	info := admin.Info(report.Info)
	node := Node{
		ID: m.ID, Addr: m.Addr(), Role: "primary", Zone: printable.Line(cmp.Or(m.Zone, m.Host)), Reachable: report.Err == nil,
		Keys: report.Keys, MemoryBytes: report.MemoryBytes, MaxMemoryBytes: info.Int("maxmemory"),
		RequestsPerSecond: report.RequestsPerSecond, Clients: info.Int("connected_clients"),
	}
	if m.IsReplica() {
		node.Role = "replica"
	} else if m.Witness {
		node.Role = "witness"
	}
	if lag, known := survey.Lag(m); known {
		node.LagBytes = &lag
	}
	switch {
	case len(report.Conditions) > 0:
		node.Trouble = strings.ReplaceAll(report.Conditions[0].Name, "_", " ")
	case report.Err != nil:
		node.Trouble = "no answer"
	case m.IsReplica() && !report.LinkUp:
		node.Trouble = "no link"
	}
	return node
}

func (w *Watcher) describeShard(survey topology.Survey, primary *topology.Member) Shard {
	shard := Shard{
		Name: w.names.of(primary.ID), Number: w.names[primary.ID], Primary: primary.ID,
		Slots: strings.Fields(primary.Slots.String()), SlotCount: primary.Slots.Len(), Durability: survey.EffectiveDurability(primary),
	}
	for _, m := range survey.View {
		if m != primary && w.names.of(m.ID) == shard.Name {
			if shard.Replicas++; survey.Reports[m.ID].LinkUp {
				shard.InStep++
			}
		}
	}
	return shard
}

func (w *Watcher) movesFrom(source *topology.Member) (moves []Move) {
	add := func(set slots.Set, target, state string, keys, total int64) {
		moves = append(moves, Move{strings.Fields(set.String()), set.Len(), w.names.of(source.ID), w.names.of(target), state, keys, total})
	}
	r := w.readings[source.ID]
	for _, move := range slices.Backward(r.moves) {
		if !move.State.IsFinal() {
			add(slotsOf(move), move.TargetID, string(move.State), move.Keys, move.TotalKeys)
		}
	}
	open := map[string]*slots.Set{}
	for slot, target := range r.report.View.Myself().MigratingTo {
		if open[target] == nil {
			open[target] = new(slots.Set)
		}
		open[target].Add(slot)
	}
	for _, target := range slices.Sorted(maps.Keys(open)) {
		add(*open[target], target, "key by key", 0, 0)
	}
	return moves
}

func (w *Watcher) addRankings(m *Model, view topology.View) {
	keys, slotRates := map[string]float64{}, map[string]float64{}
	for _, member := range view {
		r := w.readings[member.ID]
		if m.SlowLog = append(m.SlowLog, r.slow...); r.report.Err != nil {
			continue
		}
		m.Clients = append(m.Clients, r.clients.busiest...)
		for key, rate := range r.heat.keys {
			keys[key] += rate
		}
		for slot, rate := range r.heat.slots {
			slotRates[slot] += rate
		}
	}
	shardOf := func(slot slots.Slot) string {
		if owner := view.Owner(slot); owner != nil {
			return w.names.of(owner.ID)
		}
		return ""
	}
	m.HotKeys, m.HotSlots = []HotKey{}, []HotSlot{}
	for _, key := range hottest(keys) {
		m.HotKeys = append(m.HotKeys, HotKey{printable.Name(key), shardOf(slots.ForKey([]byte(key))), int64(math.Round(keys[key]))})
	}
	for _, text := range hottest(slotRates) {
		if slot, err := strconv.Atoi(text); err == nil && slot >= 0 && slot < slots.Count {
			m.HotSlots = append(m.HotSlots, HotSlot{slot, shardOf(slots.Slot(slot)), int64(math.Round(slotRates[text]))})
		}
	}
	m.Clients = busiest(m.Clients)
	m.SlowLog = ranked(m.SlowLog, func(a, b SlowCommand) int { return b.Time.Compare(a.Time) })
}

// hottest leaves out what has less than a hundredth of the first one's rate.
func hottest(rates map[string]float64) []string {
	least := 0.5
	for _, rate := range rates {
		least = max(least, rate/100)
	}
	maps.DeleteFunc(rates, func(_ string, rate float64) bool { return rate < least })
	return ranked(slices.Collect(maps.Keys(rates)), func(a, b string) int { return cmp.Or(cmp.Compare(rates[b], rates[a]), strings.Compare(a, b)) })
}

func (w *Watcher) notes() []string {
	counts := map[[2]string]int{}
	for _, r := range w.readings {
		for part, reason := range r.refusals {
			counts[[2]string{part, reason}]++
		}
	}
	var notes []string
	for refusal, count := range counts {
		notes = append(notes, fmt.Sprintf("No report on %s from %s: %s", refusal[0], topology.Count(count, "node"), refusal[1]))
	}
	return ranked(notes, strings.Compare)
}
