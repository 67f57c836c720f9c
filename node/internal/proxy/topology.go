package proxy

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"net"
	"slices"
	"strconv"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/slots"
)

// topology is one node's account of the cluster. It is immutable.
type topology struct {
	runs []run // in order of slot
	// shards holds each primary's first run.
	shards []run
	// slotless has the other primaries that are up. One may be importing keys.
	slotless []string
	// members has every node's address, in order.
	members []string
	// replicas maps each replica that has its primary's data to that primary.
	replicas map[string]string
	// crossSlot is the cluster-cross-slot of the node that was asked.
	crossSlot bool
	// digest is the same wherever the same primaries own the same slots.
	digest uint32
}

// run is consecutive slots of one primary.
type run struct {
	slots.Range
	addr string
}

func (t *topology) equal(other *topology) bool {
	return slices.Equal(t.runs, other.runs) && slices.Equal(t.slotless, other.slotless) && slices.Equal(t.members, other.members) &&
		maps.Equal(t.replicas, other.replicas) && t.crossSlot == other.crossSlot
}

func (t *topology) has(addr string) bool {
	_, found := slices.BinarySearch(t.members, addr)
	return found
}

func (t *topology) isPrimary(addr string) bool {
	return slices.Contains(t.slotless, addr) || slices.ContainsFunc(t.shards, func(r run) bool { return r.addr == addr })
}

// isSole reports whether the cluster has one primary, so that no slot can move.
func (t *topology) isSole() bool { return len(t.shards) == 1 && len(t.slotless) == 0 }

func (t *topology) primaries(yield func(addr string) bool) {
	for _, shard := range t.shards {
		if !yield(shard.addr) {
			return
		}
	}
	slices.Values(t.slotless)(yield)
}

// ownerOf returns "" for a slot that has none.
func (t *topology) ownerOf(slot slots.Slot) string {
	i, _ := slices.BinarySearchFunc(t.runs, slot, func(r run, slot slots.Slot) int { return cmp.Compare(r.Last, slot) })
	if i == len(t.runs) || t.runs[i].First > slot {
		return ""
	}
	return t.runs[i].addr
}

// parseTopology reads the replies to CLUSTER SLOTS and CLUSTER SHARDS from the node at source.
func parseTopology(source string, slotsReply, shardsReply resp.Value) (*topology, error) {
	if err := cmp.Or(slotsReply.Err(), shardsReply.Err()); err != nil {
		return nil, err
	}
	t := &topology{replicas: map[string]string{}}
	for _, entry := range slotsReply.Elements {
		e := entry.Elements
		if len(e) < 3 || len(e[2].Elements) < 2 || e[0].Int < 0 || e[0].Int > e[1].Int || e[1].Int >= slots.Count {
			return nil, fmt.Errorf("CLUSTER SLOTS has the malformed entry %.80s", entry)
		}
		if addr, ok := address(source, e[2].Elements[0].Text, e[2].Elements[1].Int); ok {
			t.runs = append(t.runs, run{slots.Range{First: slots.Slot(e[0].Int), Last: slots.Slot(e[1].Int)}, addr})
			t.addReplicas(source, addr, e[3:])
		}
	}
	if len(t.runs) == 0 {
		return nil, errors.New("it knows of no slot with an owner")
	}
	slices.SortFunc(t.runs, func(a, b run) int { return cmp.Compare(a.First, b.First) })
	digest, seen := crc32.NewIEEE(), map[string]bool{}
	for _, r := range t.runs {
		if !seen[r.addr] {
			seen[r.addr], t.shards, t.members = true, append(t.shards, r), append(t.members, r.addr)
		}
		_, _ = fmt.Fprintln(digest, r.First, r.Last, r.addr) // a hash takes everything
	}
	t.digest = digest.Sum32()

	t.addMembers(source, shardsReply)
	return t, nil
}

func (t *topology) addReplicas(source, primary string, entries []resp.Value) {
	for _, entry := range entries {
		if e := entry.Elements; len(e) >= 2 {
			if addr, ok := address(source, e[0].Text, e[1].Int); ok {
				t.replicas[addr] = primary
			}
		}
	}
}

func (t *topology) addMembers(source string, shardsReply resp.Value) {
	// A node may have both ports. The one to use is of the kind that CLUSTER SLOTS gave.
	portInUse, slotless := "port", map[string][]string{}
	for _, shard := range shardsReply.Elements {
		for _, member := range field(shard, "nodes").Elements {
			for _, port := range []string{"port", "tls-port"} {
				addr, ok := address(source, field(member, "endpoint").Text, field(member, port).Int)
				if !ok {
					continue
				}
				if t.members = append(t.members, addr); addr == t.shards[0].addr {
					portInUse = port
				}
				if len(field(shard, "slots").Elements) == 0 && field(member, "role").Text == "master" && field(member, "health").Text == "online" {
					slotless[port] = append(slotless[port], addr)
				}
			}
		}
	}
	slices.Sort(t.members)
	t.members = slices.Compact(t.members)
	t.slotless = slices.DeleteFunc(slotless[portInUse], t.isPrimary) // the two replies may be of different moments
	slices.Sort(t.slotless)
}

func field(pairs resp.Value, name string) resp.Value {
	for pair := range slices.Chunk(pairs.Elements, 2) {
		if len(pair) == 2 && pair[0].Text == name {
			return pair[1]
		}
	}
	return resp.Value{}
}

// address joins what the node at source says of another. No host means its own.
func address(source, host string, port int64) (addr string, ok bool) {
	if host == "" {
		host, _, _ = net.SplitHostPort(source)
	}
	return net.JoinHostPort(host, strconv.FormatInt(port, 10)), config.IsHost(host) && port > 0 && port < 1<<16
}
