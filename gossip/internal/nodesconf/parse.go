package nodesconf

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// defaultPriority is for the nodes of a file that Redis wrote.
const defaultPriority = 100

const busPortOffset = 10000

// Contents is a parsed file.
type Contents struct {
	protocol.State
}

type parser struct {
	Contents
	byID      map[wire.ID]*wire.Record
	sawEpochs bool
	// foreign says that Redis or Valkey wrote the file. They load some that slotd would never write.
	foreign bool
	lost    []*wire.Record // flagged fail or noaddr
}

// Parse reads a file's text. A blank file gives empty Contents. An error names
// the line.
func Parse(text string) (Contents, error) {
	p := parser{byID: map[wire.ID]*wire.Record{}, foreign: !strings.Contains(text, "\nvars format ")}
	number := 0
	for line := range strings.Lines(text) {
		number++
		var err error
		switch fields := strings.Fields(line); {
		case len(fields) == 0:
		case fields[0] == "vars":
			err = p.vars(fields[1:])
		default:
			err = p.node(fields)
		}
		if err != nil {
			return Contents{}, fmt.Errorf("line %d: %w", number, err)
		}
	}
	switch {
	case strings.TrimSpace(text) == "":
	// A file of slotd's that was cut short has shard IDs. One from before Redis 7.2 has none, and needs no such line.
	case !p.sawEpochs && (!p.foreign || strings.Contains(text, "shard-id=") || !strings.HasSuffix(text, "\n")):
		return Contents{}, fmt.Errorf(`line %d: the file ends without its "vars currentEpoch" line`, number)
	case p.Self.IsZero():
		return Contents{}, fmt.Errorf(`line %d: the file ends without a node flagged "myself"`, number)
	}
	if p.deriveShards(); p.foreign {
		p.reconcile()
	}
	return p.Contents, nil
}

// node reads: ID address flags primary ping-sent pong-received epoch link slot...
func (p *parser) node(fields []string) (err error) {
	if len(fields) < 8 {
		return fmt.Errorf("a node's line has at least 8 fields, not %d", len(fields))
	}
	r := &wire.Record{Priority: defaultPriority}
	if r.ID, err = wire.ParseID(fields[0]); err != nil {
		return err
	}
	if p.byID[r.ID] != nil {
		return fmt.Errorf("node %s is listed twice", r.ID)
	}
	if len(p.Records) == wire.MaxNodes {
		return fmt.Errorf("more than %d nodes", wire.MaxNodes)
	}
	if err := parseAddressField(r, fields[1]); err != nil {
		return err
	}
	if err := p.flags(r, fields[2], fields[3]); err != nil {
		return err
	}
	for _, field := range fields[4:7] { // the epoch comes last
		if r.ConfigEpoch, err = parseNumber(field, wire.MaxCounter); err != nil {
			return err
		}
	}
	if !p.foreign && fields[7] != "connected" && fields[7] != "disconnected" {
		return fmt.Errorf("%.60q is not a link state", fields[7])
	}
	if !r.IsPrimary() {
		r.ConfigEpoch, r.Synced = 0, r.HasAddress() || r.ID == p.Self // the epoch shown is its primary's
	}
	p.byID[r.ID], p.Records = r, append(p.Records, r)
	if p.foreign && !r.IsPrimary() { // Redis can list a demoted primary with its old slots
		return nil
	}
	return p.slots(r, fields[8:])
}

// parseAddressField reads: host:port[@bus][,hostname[,name=value]...]
func parseAddressField(r *wire.Record, field string) (err error) {
	parts := strings.Split(field, ",")
	if r.Public, err = parseEndpoint(parts[0]); err != nil {
		return err
	}
	r.Peer = addressOf(r.Public)
	if len(parts) == 1 {
		return nil
	}
	r.Public.Hostname = parts[1]
	for _, part := range parts[2:] {
		name, value, ok := strings.Cut(part, "=")
		if !ok {
			return fmt.Errorf("%.60q is not name=value", part)
		}
		var port uint64
		switch name {
		case "shard-id":
			r.Shard, err = wire.ParseID(value)
		case "tls-port":
			port, err = parseNumber(value, math.MaxUint16)
			r.Public.TLSPort = uint16(port)
		case "tcp-port": // Redis under tls-cluster puts the TLS port in the address
			port, err = parseNumber(value, math.MaxUint16)
			r.Public.Port, r.Public.TLSPort = uint16(port), r.Public.Port
		}
		if err != nil {
			return err
		}
	}
	r.Peer = addressOf(r.Public)
	return wire.CheckName(r.Public.Hostname)
}

func parseEndpoint(text string) (wire.Endpoint, error) {
	hostPort, bus, hasBus := strings.Cut(text, "@")
	colon := strings.LastIndexByte(hostPort, ':')
	if colon < 0 {
		return wire.Endpoint{}, fmt.Errorf("%.60q is not an address (ip:port@bus-port)", text)
	}
	port, err := parseNumber(hostPort[colon+1:], math.MaxUint16)
	if err != nil {
		return wire.Endpoint{}, err
	}
	var busPort uint64
	if hasBus {
		if busPort, err = parseNumber(bus, math.MaxUint16); err != nil {
			return wire.Endpoint{}, err
		}
	} else if port != 0 && port+busPortOffset <= math.MaxUint16 { // as before Redis 4.0
		busPort = port + busPortOffset
	}
	host := hostPort[:colon]
	return wire.Endpoint{Host: host, Port: uint16(port), BusPort: uint16(busPort)}, wire.CheckName(host)
}

func (p *parser) flags(r *wire.Record, flags, primary string) (err error) {
	replica := false
	for flag := range strings.SplitSeq(flags, ",") {
		switch flag {
		case "myself":
			if !p.Self.IsZero() {
				return errors.New(`a second node is flagged "myself"`)
			}
			p.Self = r.ID
		case "slave":
			replica = true
		case "nofailover":
			r.NoFailover = true
		case "noaddr":
			r.Public, r.Peer = wire.Endpoint{}, wire.Address{}
			fallthrough
		case "fail":
			if !slices.Contains(p.lost, r) {
				p.lost = append(p.lost, r)
			}
		case "master", "fail?", "handshake", "noflags":
			// Health is found out afresh.
		default:
			return fmt.Errorf("%.60q is not a flag", flag)
		}
	}
	if primary == "-" {
		return nil
	}
	if r.Primary, err = wire.ParseID(primary); err == nil && (!replica || r.Primary == r.ID) {
		return fmt.Errorf("node %s cannot be a replica of %s", r.ID, r.Primary)
	}
	return err
}

func (p *parser) slots(r *wire.Record, fields []string) error {
	var claim slots.Set
	for _, field := range fields {
		if field[0] == '[' {
			if err := addOpenSlot(r, field); err != nil {
				return err
			}
			continue
		}
		run, err := slots.ParseRange(field)
		if err != nil {
			return err
		}
		claim.AddRange(run)
	}
	if r.Slots = nil; claim.IsEmpty() {
		return nil
	}
	if r.Slots = claim.Ranges(); !r.IsPrimary() {
		return fmt.Errorf("replica %s cannot own slots", r.ID)
	}
	return nil
}

// deriveShards names the shards of a file from before Redis 7.2, in a way that
// gives the same result on every node.
func (p *parser) deriveShards() {
	for _, r := range p.Records {
		if r.Shard.IsZero() {
			founder := r.Primary
			if r.IsPrimary() {
				founder = r.ID
			}
			sum := sha256.Sum256(founder[:])
			copy(r.Shard[:], sum[:])
		}
	}
}

// reconcile mends what Redis mends as it loads a file.
func (p *parser) reconcile() {
	for _, r := range p.Records {
		p.CurrentEpoch = max(p.CurrentEpoch, r.ConfigEpoch)
		if primary := p.byID[r.Primary]; primary != nil {
			r.Shard = primary.Shard
		}
	}
	for _, r := range p.lost { // a primary does not wait for such a replica before it serves
		if r.Primary == p.Self {
			p.Absent = append(p.Absent, r.ID)
		}
	}
}

func parseNumber(text string, limit uint64) (uint64, error) {
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil || n > limit {
		return 0, fmt.Errorf("%.60q is not a number from 0 to %d", text, limit)
	}
	return n, nil
}
