package nodesconf

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"net/url"
	"strings"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/internal/lineage"
)

// versionWithoutExtension returns the version for a release that drops the
// extension. The node's own record then changes, so it must outrank what it was.
func versionWithoutExtension(m *protocol.Member, self wire.ID) uint64 {
	if m.ID == self && m.Extended {
		return m.Version + 1
	}
	return m.Version
}

func appendExtensionVars(dst []byte, m *protocol.Member) []byte {
	if !m.Extended {
		return dst
	}
	dst = fmt.Appendf(dst, "vars extension %s version %d validity %d", m.ID, m.Version, m.ValidityFactor)
	if set := m.InSync; set != nil {
		dst = fmt.Appendf(dst, " serial %d tenure %s revoked %d", set.Serial, set.Revoked.Tenure, set.Revoked.Serial)
		dst = appendIDs(appendIDs(dst, " inStep ", set.InStep), " behind ", set.Behind)
	}
	if m.Zone != "" {
		dst = fmt.Appendf(dst, " zone %s", url.QueryEscape(m.Zone))
	}
	if m.Stays {
		dst = append(dst, " stays 1"...)
	}
	if m.LinkKey != "" {
		dst = fmt.Appendf(dst, " key %x", m.LinkKey)
	}
	if m.Unknown != "" {
		dst = fmt.Appendf(dst, " unknown %x", m.Unknown)
	}
	return append(dst, '\n')
}

func appendIDs(dst []byte, name string, ids []wire.ID) []byte {
	for _, id := range ids {
		dst, name = append(append(dst, name...), id.String()...), ","
	}
	return dst
}

func appendRecoveryVars(dst []byte, state *protocol.State) []byte {
	if !state.Seal.IsZero() {
		dst = fmt.Appendf(dst, "vars sealed %s offset %d\n", state.Seal.Tenure, state.Seal.Offset)
	}
	if len(state.Absent) > 0 {
		dst = append(appendIDs(dst, "vars absent ", state.Absent), '\n')
	}
	return dst
}

func (p *parser) extensionVars(v *variables) {
	r := p.byID[v.id("extension")]
	if r == nil {
		return
	}
	r.Version = v.number("version", wire.MaxCounter)
	r.Extension = wire.Extension{Extended: true, ValidityFactor: int(v.number("validity", math.MaxInt))}
	if _, ok := v.values["serial"]; ok {
		r.InSync = &wire.InSync{
			Serial: v.number("serial", wire.MaxCounter), InStep: v.ids("inStep"), Behind: v.ids("behind"),
			Revoked: lineage.LinkID{Tenure: v.tenure("tenure"), Serial: v.number("revoked", wire.MaxCounter)},
		}
	}
	r.Zone, r.Stays = v.zone("zone"), v.values["stays"] == "1"
	key, err := hex.DecodeString(v.values["key"])
	if r.LinkKey = string(key); err != nil || len(key) > wire.MaxNameLen {
		v.fail("key", errors.New("it is not a key"))
	}
	unknown, err := hex.DecodeString(v.values["unknown"])
	if r.Unknown = string(unknown); err != nil || !wire.IsUnknownFields(r.Unknown) {
		v.fail("unknown", errors.New("it does not hold the fields of a record"))
	}
}

// ids reads a list that is left out when it is empty.
func (v *variables) ids(name string) (ids []wire.ID) {
	for text := range strings.FieldsFuncSeq(v.values[name], func(c rune) bool { return c == ',' }) {
		id, err := wire.ParseID(text)
		v.fail(name, err)
		ids = append(ids, id)
	}
	if len(ids) > wire.MaxNodes {
		v.fail(name, fmt.Errorf("more than %d nodes", wire.MaxNodes))
	}
	return ids
}

func (v *variables) tenure(name string) lineage.Tenure {
	tenure, err := lineage.ParseTenure(v.text(name))
	v.fail(name, err)
	return tenure
}
