package nodesconf

import (
	"errors"
	"fmt"
	"net/url"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
)

// appendPlacementVars appends the lines that say who votes, and where the primaries may be.
func appendPlacementVars(dst []byte, state *protocol.State) []byte {
	if s := &state.Seating; !s.IsZero() {
		dst = fmt.Appendf(dst, "vars seating %d epoch %d serial %d", s.Policy, s.Epoch, s.Serial)
		if !s.Keeper.IsZero() {
			dst = fmt.Appendf(dst, " keeper %s", s.Keeper)
		}
		dst = append(appendIDs(dst, " seats ", s.Seats), '\n')
	}
	if state.Uninformed {
		dst = append(dst, "vars uninformed 1\n"...)
	}
	if state.Zone != "" {
		dst = fmt.Appendf(dst, "vars zone %s\n", url.QueryEscape(state.Zone))
	}
	if state.Witness {
		dst = append(dst, "vars witness 1\n"...)
	}
	if pin := state.Pin; !pin.Node.IsZero() {
		dst = fmt.Appendf(dst, "vars pinned %s run %d\n", pin.Node, pin.Run)
	}
	return dst
}

func (p *parser) seatingVars(v *variables) {
	p.Seating = wire.Seating{
		Policy: v.number("seating", wire.MaxCounter), Epoch: v.number("epoch", wire.MaxCounter),
		Serial: v.number("serial", wire.MaxCounter), Seats: v.ids("seats"),
	}
	if _, ok := v.values["keeper"]; ok {
		p.Seating.Keeper = v.id("keeper")
	}
	if !wire.IsAscending(p.Seating.Seats) {
		v.fail("seats", errors.New("the IDs are not in ascending order"))
	}
}

// zone reads a name that is left out when it is empty.
func (v *variables) zone(name string) string {
	zone, err := url.QueryUnescape(v.values[name])
	if v.fail(name, err); len(zone) > wire.MaxNameLen {
		v.fail(name, fmt.Errorf("it is longer than %d bytes", wire.MaxNameLen))
	}
	return zone
}
