// Package conf holds what a sentinel is told and what it must remember, and
// turns that to and from the sentinel lines of its file.
package conf

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/slotd/slotd/node/internal/config"
)

// The limits on what a sentinel keeps track of.
const (
	MaxPrimaries = 4096
	MaxReplicas  = 1024 // of one primary
	MaxPeers     = 256  // of one primary
	MaxNameBytes = 512
	// MaxEpoch leaves room to count on.
	MaxEpoch = 1 << 62
)

// IDLength is the length of a sentinel's ID.
const IDLength = 40

// Addr is an IP address or a host name, with a port.
type Addr = config.HostPort

// State is all that outlives a restart.
type State struct {
	// ID is empty until the first start.
	ID    string
	Epoch int64
	Globals
	Primaries []Primary
}

// Globals are the settings that concern no one primary.
type Globals struct {
	ResolveHostnames, AnnounceHostnames bool
	DenyScriptsReconfig                 bool
	AnnounceIP                          string
	AnnouncePort                        int
	// User and Password are given to other sentinels.
	User, Password string
}

// Primary is a monitored primary, with what has been learned about it.
type Primary struct {
	Name string
	Addr Addr
	Options
	// ConfigEpoch is the epoch of the failover that chose Addr.
	ConfigEpoch int64
	// VoteEpoch is the last epoch in which this sentinel voted.
	VoteEpoch int64
	Replicas  []Addr
	Peers     []Peer
}

// Peer is another sentinel of the same primary.
type Peer struct {
	ID   string
	Addr Addr
}

// Options are the settings of one primary.
type Options struct {
	Quorum, ParallelSyncs      int
	DownAfter, FailoverTimeout time.Duration
	// RebootDownAfter is how long a restarted primary may load. Zero is for ever.
	RebootDownAfter time.Duration
	// User and Password are given to the primary and its replicas.
	User, Password                     string
	NotificationScript, ReconfigScript string
	// Renamed maps a command, in upper case, to the servers' name for it. It is
	// replaced, never edited.
	Renamed map[string]string
}

// DefaultOptions returns the options of a primary that has been given none.
func DefaultOptions() Options {
	return Options{ParallelSyncs: 1, DownAfter: 30 * time.Second, FailoverTimeout: 3 * time.Minute}
}

// CheckName refuses a name that would break a hello or an event, which commas and spaces divide.
func CheckName(name string) error {
	divides := func(r rune) bool { return r == ',' || r == ' ' || !unicode.IsPrint(r) }
	if name == "" || len(name) > MaxNameBytes || !utf8.ValidString(name) || strings.ContainsFunc(name, divides) {
		return fmt.Errorf("a primary's name is 1 to %d bytes of printable text without commas or spaces", MaxNameBytes)
	}
	return nil
}

// IsID reports whether text can be a sentinel's ID.
func IsID(text string) bool {
	return len(text) == IDLength && !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' || r == ',' })
}

// IsIP tells an IP address from a host name.
func IsIP(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil
}

// ParseAddr accepts a host name only under ResolveHostnames.
func (g *Globals) ParseAddr(host, port string) (Addr, error) {
	number, err := parseInteger(port, 1, 65535)
	switch {
	case err != nil:
		return Addr{}, fmt.Errorf("the port %w", err)
	case !config.IsHost(host):
		return Addr{}, fmt.Errorf("%.80q is no IP address or host name", host)
	case !IsIP(host) && !g.ResolveHostnames:
		return Addr{}, errors.New(host + " is no IP address, and a host name needs sentinel resolve-hostnames yes")
	}
	return Addr{Host: host, Port: int(number)}, nil
}

// ParseEpoch reads an epoch.
func ParseEpoch(text string) (int64, error) { return parseInteger(text, 0, MaxEpoch) }
