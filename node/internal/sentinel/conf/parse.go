package conf

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/node/internal/config"
)

// A stage orders the lines. Redis rewrites them in any order, such as a
// primary's options before its monitor line.
type stage int

const (
	globalStage stage = iota
	monitorStage
	primaryStage
)

// A directive takes the words that usage shows. Those in brackets may be missing.
type directive struct {
	stage stage
	usage string
	apply func(args []string) error
}

type parser struct {
	State
	byName map[string]int // indexes into Primaries
}

// Parse reads the sentinel lines of a file.
func Parse(lines []config.SentinelLine) (State, error) {
	p := &parser{State: State{Globals: Globals{DenyScriptsReconfig: true}}, byName: map[string]int{}}
	directives := p.directives()
	stageOf := func(line config.SentinelLine) stage { return directives[strings.ToLower(line.Words[0])].stage }
	byStage := func(a, b config.SentinelLine) int { return cmp.Compare(stageOf(a), stageOf(b)) }
	for _, line := range slices.SortedStableFunc(slices.Values(lines), byStage) {
		name, args := strings.ToLower(line.Words[0]), line.Words[1:]
		d, known := directives[name]
		if !known {
			return State{}, fmt.Errorf("%s: sentinel has no directive %.40q", line.Place, name)
		}
		if most := len(strings.Fields(d.usage)); len(args) > most || len(args) < most-strings.Count(d.usage, "[") {
			return State{}, fmt.Errorf("%s: write sentinel %s %s; quote a value that has spaces, and give a comment a line of its own",
				line.Place, name, d.usage)
		}
		if err := d.apply(args); err != nil {
			return State{}, fmt.Errorf("%s: sentinel %s: %w", line.Place, name, err)
		}
	}
	for _, primary := range p.Primaries {
		p.Epoch = max(p.Epoch, primary.ConfigEpoch, primary.VoteEpoch)
	}
	return p.State, nil
}

func (p *parser) directives() map[string]directive {
	all := map[string]directive{
		"myid": {globalStage, "ID", p.setID},
		"current-epoch": {globalStage, "EPOCH", func(args []string) error {
			epoch, err := ParseEpoch(args[0])
			p.Epoch = max(p.Epoch, epoch)
			return err
		}},
		"monitor":        {monitorStage, "NAME HOST PORT QUORUM", p.monitor},
		"known-replica":  p.ofPrimary("HOST PORT", p.addReplica),
		"known-slave":    p.ofPrimary("HOST PORT", p.addReplica),
		"known-sentinel": p.ofPrimary("HOST PORT [ID]", p.addPeer),
		"rename-command": p.ofPrimary("COMMAND NEW", func(in *Primary, args []string) error { return in.Rename(args[0], args[1]) }),
		"config-epoch": p.ofPrimary("EPOCH", func(in *Primary, args []string) (err error) {
			in.ConfigEpoch, err = ParseEpoch(args[0])
			return err
		}),
		"leader-epoch": p.ofPrimary("EPOCH", func(in *Primary, args []string) (err error) {
			in.VoteEpoch, err = ParseEpoch(args[0])
			return err
		}),
	}
	for _, s := range fileSettings {
		all[s.Name] = directive{globalStage, "VALUE", func(args []string) error { return s.Set(&p.Globals, args[0]) }}
	}
	for _, s := range PrimarySettings {
		all[s.Name] = p.ofPrimary("VALUE", func(in *Primary, args []string) error { return s.Set(&in.Options, args[0]) })
		if s.Alias != "" {
			all[s.Alias] = all[s.Name]
		}
	}
	return all
}

// ofPrimary returns a directive whose first word names a primary.
func (p *parser) ofPrimary(usage string, apply func(in *Primary, args []string) error) directive {
	return directive{primaryStage, "NAME " + usage, func(args []string) error {
		i, found := p.byName[args[0]]
		if !found {
			// The word is not quoted: in a garbled auth-pass line it is the password.
			return errors.New("no sentinel monitor line has this name")
		}
		return apply(&p.Primaries[i], args[1:])
	}}
}

var errID = fmt.Errorf("an ID is %d letters and digits", IDLength)

func (p *parser) setID(args []string) error {
	if p.ID = args[0]; !IsID(p.ID) {
		return errID
	}
	return nil
}

func (p *parser) monitor(args []string) (err error) {
	primary := Primary{Name: args[0], Options: DefaultOptions()}
	if err := CheckName(primary.Name); err != nil {
		return err
	}
	if _, taken := p.byName[primary.Name]; taken {
		return fmt.Errorf("%s is monitored twice", primary.Name)
	}
	if len(p.Primaries) == MaxPrimaries {
		return fmt.Errorf("more than %d primaries are monitored", MaxPrimaries)
	}
	if primary.Addr, err = p.ParseAddr(args[1], args[2]); err != nil {
		return err
	}
	if err := quorumSetting.Set(&primary.Options, args[3]); err != nil {
		return fmt.Errorf("the quorum %w", err)
	}
	p.byName[primary.Name] = len(p.Primaries)
	p.Primaries = append(p.Primaries, primary)
	return nil
}

func (p *parser) addReplica(in *Primary, args []string) error {
	addr, err := p.ParseAddr(args[0], args[1])
	switch {
	case err != nil:
		return err
	case addr == in.Addr || slices.Contains(in.Replicas, addr):
		return nil
	case len(in.Replicas) == MaxReplicas:
		return fmt.Errorf("%s has more than %d replicas", in.Name, MaxReplicas)
	}
	in.Replicas = append(in.Replicas, addr)
	return nil
}

func (p *parser) addPeer(in *Primary, args []string) error {
	// Redis writes port 0 for a sentinel whose address another has taken, and
	// once wrote no ID. A hello brings back either, if it still exists.
	if len(args) < 3 || args[1] == "0" {
		return nil
	}
	addr, err := p.ParseAddr(args[0], args[1])
	peer := Peer{ID: args[2], Addr: addr}
	switch {
	case err != nil:
		return err
	case !IsID(peer.ID):
		return errID
	case peer.ID == p.ID || slices.ContainsFunc(in.Peers, func(other Peer) bool { return other.ID == peer.ID }):
		return nil // no sentinel counts twice
	case len(in.Peers) == MaxPeers:
		return fmt.Errorf("%s has more than %d other sentinels", in.Name, MaxPeers)
	}
	in.Peers = append(in.Peers, peer)
	return nil
}
