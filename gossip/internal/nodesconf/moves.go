package nodesconf

import (
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// The arrows of an open slot. Redis knows no Given, so a node's line shows it as Migrating.
const (
	migratingArrow = "->-"
	importingArrow = "-<-"
	givenArrow     = "-=-"
)

func arrows() []string {
	return []string{wire.Migrating: migratingArrow, wire.Importing: importingArrow, wire.Given: givenArrow}
}

func phaseNames() []string {
	return []string{
		wire.NoMove: "none", wire.Proposed: "proposed", wire.Copying: "copying", wire.Committing: "committing",
		wire.Committed: "committed", wire.Aborting: "aborting", wire.Taking: "taking",
	}
}

// appendOwnOpenSlots ends the line of the node itself.
func appendOwnOpenSlots(dst []byte, list []wire.OpenSlot) []byte {
	for _, open := range list {
		arrow := migratingArrow
		if open.Direction == wire.Importing {
			arrow = importingArrow
		}
		dst = fmt.Appendf(dst, " [%d%s%s]", open.Slot, arrow, open.Peer)
	}
	return dst
}

// appendMoveVars appends the lines about a node's moves, if it has had any.
func appendMoveVars(dst []byte, m *protocol.Member, self wire.ID) []byte {
	if move := &m.Move; move.Serial != 0 {
		dst = fmt.Appendf(dst, "vars mover %s serial %d phase %s", m.ID, move.Serial, phaseNames()[move.Phase])
		if move.Phase != wire.NoMove {
			dst = fmt.Appendf(dst, " move %s shard %s peer %s slots %s", move.ID, move.Shard, move.Node, joinRanges(move.Slots))
		}
		dst = append(dst, '\n')
	}
	if m.ID != self {
		for _, open := range m.Open {
			dst = fmt.Appendf(dst, "vars opener %s slot [%d%s%s]\n", m.ID, open.Slot, arrows()[open.Direction], open.Peer)
		}
	}
	return dst
}

func joinRanges(ranges []slots.Range) string {
	set := slots.SetOf(ranges...)
	return strings.ReplaceAll(set.String(), " ", ",")
}

func (v *variables) ranges(name string) []slots.Range {
	var set slots.Set
	for field := range strings.SplitSeq(v.text(name), ",") {
		r, err := slots.ParseRange(field)
		v.fail(name, err)
		set.AddRange(r)
	}
	return set.Ranges()
}

func (p *parser) moverVars(v *variables) {
	r := p.byID[v.id("mover")]
	if r == nil {
		return
	}
	phase := slices.Index(phaseNames(), v.text("phase"))
	if phase < 0 {
		v.fail("phase", fmt.Errorf("%.60q is not a phase of a move", v.text("phase")))
		return
	}
	if r.Move = (wire.Move{Serial: v.number("serial", wire.MaxCounter), Phase: wire.Phase(phase)}); r.Move.Phase != wire.NoMove {
		r.Move.ID, r.Move.Shard, r.Move.Node, r.Move.Slots = v.id("move"), v.id("shard"), v.id("peer"), v.ranges("slots")
	}
}

func (p *parser) openerVars(v *variables) {
	if r := p.byID[v.id("opener")]; r != nil {
		v.fail("slot", addOpenSlot(r, v.text("slot")))
	}
}

// addOpenSlot reads [slot->-target] or [slot-<-source].
func addOpenSlot(r *wire.Record, field string) (err error) {
	inner, closed := strings.CutSuffix(strings.TrimPrefix(field, "["), "]")
	for direction, arrow := range arrows() {
		slot, peer, found := strings.Cut(inner, arrow)
		if !found || !closed {
			continue
		}
		open := wire.OpenSlot{Direction: wire.Direction(direction)}
		if open.Slot, err = slots.Parse(slot); err != nil {
			return err
		}
		if len(r.Open) == slots.Count {
			return fmt.Errorf("more than %d open slots", slots.Count)
		}
		open.Peer, err = wire.ParseID(peer)
		r.Open = append(r.Open, open)
		return err
	}
	return fmt.Errorf("%.60q is not a slot in migration", field)
}
