// Package topology reasons about the shape of a cluster: what its nodes
// report, what is wrong with it, and how to lay out a new one. It does no I/O.
package topology

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/slots"
)

// Member is one line of CLUSTER NODES.
type Member struct {
	ID          string
	Host        string // empty while a node bound to every interface has met nobody
	Port        int
	BusPort     int
	Peer        netip.AddrPort // where other nodes reach it, if it has said so
	Flags       []string
	PrimaryID   string // empty for a primary
	ConfigEpoch uint64
	Slots       slots.Set
	OpenSlots   slots.Set // migrating or importing; a node reports only its own

	MigratingTo map[slots.Slot]string // the ID to which each migrating slot goes

	Placement // zero until the member has been asked
}

// Addr is where clients reach the member.
func (m *Member) Addr() string {
	return net.JoinHostPort(m.Host, strconv.Itoa(m.Port))
}

// PeerEndpoint is the host and port to give another node.
func (m *Member) PeerEndpoint() (host string, port int) {
	if m.Peer.IsValid() {
		return m.Peer.Addr().String(), int(m.Peer.Port())
	}
	return m.Host, m.Port
}

// Has reports whether the member carries a flag, such as "fail".
func (m *Member) Has(flag string) bool {
	return slices.Contains(m.Flags, flag)
}

// IsReplica reports whether the member follows a primary.
func (m *Member) IsReplica() bool {
	return m.Has("slave")
}

// View is the cluster as one node sees it: the primaries in the order of their
// slots, then the other members by address.
type View []*Member

// Myself returns the member whose view this is.
func (v View) Myself() *Member {
	return v.find(func(m *Member) bool { return m.Has("myself") })
}

// Member returns the member with the given ID, or nil.
func (v View) Member(id string) *Member {
	return v.find(func(m *Member) bool { return m.ID == id })
}

// ReplicasOf returns the members that follow primary.
func (v View) ReplicasOf(primary *Member) []*Member {
	return slices.DeleteFunc(slices.Clone(v), func(m *Member) bool { return m.PrimaryID != primary.ID })
}

func (v View) find(match func(*Member) bool) *Member {
	if i := slices.IndexFunc(v, match); i >= 0 {
		return v[i]
	}
	return nil
}

// ParseView reads the reply to CLUSTER NODES.
func ParseView(text string) (View, error) {
	var view View
	for i, line := range strings.Split(strings.TrimSpace(text), "\n") {
		member, err := parseMember(strings.Fields(line))
		if err != nil {
			return nil, fmt.Errorf("CLUSTER NODES line %d: %w", i+1, err)
		}
		view = append(view, member)
	}
	if view.Myself() == nil {
		return nil, errors.New("CLUSTER NODES has no line for the node itself")
	}
	view.sort()
	return view, nil
}

func (v View) sort() {
	first := make(map[*Member]int, len(v))
	for _, m := range v {
		first[m] = firstSlot(m)
	}
	slices.SortFunc(v, func(a, b *Member) int {
		return cmp.Or(first[a]-first[b], cmp.Compare(a.Host, b.Host), a.Port-b.Port)
	})
}

func firstSlot(m *Member) int {
	for slot := range m.Slots.All() {
		return int(slot)
	}
	return slots.Count
}

// The fields of a line, in order. The slots take all that remain.
const (
	fieldID = iota
	fieldAddress
	fieldFlags
	fieldPrimary
	_ // ping sent
	_ // pong received
	fieldEpoch
	_ // link state
	fieldSlots
)

func parseMember(fields []string) (*Member, error) {
	if len(fields) < fieldSlots {
		return nil, fmt.Errorf("%d fields, want at least %d", len(fields), fieldSlots)
	}
	m := &Member{ID: fields[fieldID], Flags: strings.Split(fields[fieldFlags], ","), MigratingTo: map[slots.Slot]string{}}
	if fields[fieldPrimary] != "-" {
		m.PrimaryID = fields[fieldPrimary]
	}
	if !m.parseAddress(fields[fieldAddress]) {
		return nil, fmt.Errorf("address %q is not ip:port@bus-port", fields[fieldAddress])
	}
	var err error
	if m.ConfigEpoch, err = strconv.ParseUint(fields[fieldEpoch], 10, 64); err != nil {
		return nil, fmt.Errorf("epoch %q is not a number", fields[fieldEpoch])
	}
	for _, field := range fields[fieldSlots:] {
		set, direction := &m.Slots, ""
		if move, open := strings.CutPrefix(field, "["); open { // [slot->-id] or [slot-<-id]
			set = &m.OpenSlots
			field, direction, _ = strings.Cut(strings.TrimSuffix(move, "]"), "-")
		}
		r, err := slots.ParseRange(field)
		if err != nil {
			return nil, err
		}
		set.AddRange(r)
		if target, migrating := strings.CutPrefix(direction, ">-"); migrating {
			m.MigratingTo[r.First] = target
		}
	}
	return m, nil
}

func (m *Member) parseAddress(field string) bool {
	field, _, _ = strings.Cut(field, ",")
	addr, bus, _ := strings.Cut(field, "@")
	host, port := SplitAddr(addr)
	var portErr, busErr error
	m.Host = host
	m.Port, portErr = strconv.Atoi(port)
	m.BusPort, busErr = strconv.Atoi(bus)
	return portErr == nil && busErr == nil
}

// SplitAddr splits an address as nodes print it, with no brackets around an
// IPv6 host.
func SplitAddr(addr string) (host, port string) {
	colon := strings.LastIndexByte(addr, ':')
	return addr[:max(colon, 0)], addr[colon+1:]
}
