package nodesconf

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/internal/lineage"
)

// variables are the pairs of one "vars" line. The first error sticks. Names
// that nobody asks for are skipped, as Redis skips them.
type variables struct {
	values map[string]string
	err    error
}

func (v *variables) text(name string) string {
	value, ok := v.values[name]
	if !ok {
		v.fail(name, errors.New("missing"))
	}
	return value
}

func (v *variables) number(name string, limit uint64) uint64 {
	n, err := parseNumber(v.text(name), limit)
	v.fail(name, err)
	return n
}

func (v *variables) id(name string) wire.ID {
	id, err := wire.ParseID(v.text(name))
	v.fail(name, err)
	return id
}

func (v *variables) fail(name string, err error) {
	if err != nil {
		v.err = cmp.Or(v.err, fmt.Errorf("%s: %w", name, err))
	}
}

func (p *parser) vars(fields []string) error {
	if len(fields) == 0 || len(fields)%2 != 0 {
		return errors.New(`"vars" takes pairs of a name and a value`)
	}
	v := &variables{values: map[string]string{}}
	for i := 0; i < len(fields); i += 2 {
		v.values[fields[i]] = fields[i+1]
	}
	switch fields[0] {
	case "currentEpoch", "lastVoteEpoch":
		if !p.foreign || v.values["currentEpoch"] != "" {
			p.CurrentEpoch = v.number("currentEpoch", wire.MaxCounter)
		}
		if !p.foreign || v.values["lastVoteEpoch"] != "" {
			p.LastVoteEpoch = v.number("lastVoteEpoch", wire.MaxCounter)
		}
		p.sawEpochs = true
	case "format":
		p.formatVars(v)
	case "node":
		p.nodeVars(v)
	case "extension":
		p.extensionVars(v)
	case "sealed":
		p.Seal = lineage.Position{Tenure: v.tenure("sealed"), Offset: int64(v.number("offset", math.MaxInt64))}
	case "seating":
		p.seatingVars(v)
	case "uninformed":
		p.Uninformed = v.number("uninformed", 1) == 1
	case "zone":
		p.Zone = v.zone("zone")
	case "witness":
		p.Witness = v.number("witness", 1) == 1
	case "pinned":
		p.Pin = protocol.Pin{Node: v.id("pinned"), Run: v.number("run", wire.MaxCounter)}
	case "absent":
		p.Absent = v.ids("absent")
	case "mover":
		p.moverVars(v)
	case "opener":
		p.openerVars(v)
	case "leftovers":
		p.Leftovers = v.ranges("leftovers")
	case "forgotten":
		p.Tombstones = append(p.Tombstones, wire.Tombstone{ID: v.id("forgotten"), Count: v.number("count", wire.MaxCounter)})
	case "votedFor":
		p.OpenVotes = append(p.OpenVotes, wire.OpenVote{
			Candidate: v.id("votedFor"), Shard: v.id("shard"), Epoch: v.number("epoch", wire.MaxCounter),
		})
	}
	return v.err
}

func (p *parser) formatVars(v *variables) {
	if version := v.number("format", math.MaxUint32); version != formatVersion {
		v.fail("format", fmt.Errorf("this version of slotd reads %d, not %d", formatVersion, version))
	}
	cluster, err := strconv.ParseUint(v.text("cluster"), 16, 64)
	if err != nil {
		v.fail("cluster", fmt.Errorf("%.60q is not 16 hex digits", v.text("cluster")))
	}
	p.Cluster = cluster
	p.Boot = v.number("boot", wire.MaxCounter/2)
	p.Joined = wire.Position{Term: v.number("dataTerm", wire.MaxCounter), Offset: int64(v.number("dataOffset", math.MaxInt64))}
}

func (p *parser) nodeVars(v *variables) {
	r := p.byID[v.id("node")]
	if r == nil {
		return // an operator has deleted the node's line
	}
	r.Version = v.number("version", wire.MaxCounter)
	r.Term = v.number("term", wire.MaxCounter)
	r.Priority = uint32(v.number("priority", math.MaxUint32))
	r.Synced = v.number("synced", 1) == 1
	if _, ok := v.values["quorum"]; ok {
		r.Quorum = v.number("quorum", 1) == 1
	}
	if text, ok := v.values["peer"]; ok {
		endpoint, err := parseEndpoint(text)
		v.fail("peer", err)
		if r.Peer = addressOf(endpoint); endpoint.Host != "" && !r.Peer.IP.IsValid() {
			v.fail("peer", fmt.Errorf("%.60q is not an IP address", endpoint.Host))
		}
		if _, ok := v.values["peerTLS"]; ok {
			r.Peer.TLSPort = uint16(v.number("peerTLS", math.MaxUint16))
		}
	}
	if text, ok := v.values["claims"]; ok {
		v.fail("claims", p.slots(r, strings.Fields(strings.ReplaceAll(text, ",", " "))))
	}
}
