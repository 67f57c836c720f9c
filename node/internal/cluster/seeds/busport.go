package seeds

import (
	"context"
	"errors"
	"io"
	"math"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
)

const (
	busPortOffset = 10000
	// maxReplyBytes is room for the CLUSTER NODES of the largest cluster.
	maxReplyBytes = 16 << 20
)

// seek has gossip try the bus of the node that serves clients at addr.
func (f *finder) seek(ctx context.Context, addr netip.AddrPort) error {
	conn, err := f.Dial(ctx, addr.String())
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })() // the reader reports it

	cfg := f.Config()
	port, err := askBusPort(conn, cfg)
	if resp.Refusal(err) != nil {
		// It may be loading, or have another password. The bus needs neither.
		port = usualBusPort(addr.Port(), cfg)
	}
	if port == 0 {
		return err
	}
	return errors.Join(err, f.Agent.Seek(netip.AddrPortFrom(addr.Addr(), port)))
}

// usualBusPort guesses that a seed is set up like this node. It returns zero if
// there is no such port.
func usualBusPort(port uint16, cfg *config.Config) uint16 {
	switch {
	case cfg.ClusterPort != 0 && int(port) == cfg.ClusterClientPort():
		return uint16(cfg.ClusterPort)
	case port > math.MaxUint16-busPortOffset:
		return 0
	}
	return port + busPortOffset
}

func askBusPort(conn net.Conn, cfg *config.Config) (uint16, error) {
	seed := resp.NewConn(io.LimitReader(conn, maxReplyBytes), conn)
	nodes, err := seed.Call("CLUSTER", "NODES")
	// The password goes only to a server that asks for one.
	if as := cfg.PeerLogin(); as.Password != "" && wantsLogin(err) {
		if err = seed.Login(as); err == nil {
			nodes, err = seed.Call("CLUSTER", "NODES")
		}
	}
	if err != nil {
		return 0, err
	}
	return ownBusPort(nodes.Text)
}

func wantsLogin(err error) bool {
	refusal := resp.Refusal(err)
	return refusal != nil && (strings.HasPrefix(refusal.Reply, "NOAUTH") || strings.HasPrefix(refusal.Reply, "NOPERM"))
}

// ownBusPort reads the line "ID host:port@bus[,hostname] myself,..." of CLUSTER NODES.
func ownBusPort(nodes string) (uint16, error) {
	for line := range strings.Lines(nodes) {
		if fields := strings.SplitN(line, " ", 4); len(fields) == 4 && strings.HasPrefix(fields[2], "myself") {
			_, text, _ := strings.Cut(fields[1], "@")
			text, _, _ = strings.Cut(text, ",")
			if port, err := strconv.ParseUint(text, 10, 16); err == nil && port != 0 {
				return uint16(port), nil
			}
		}
	}
	return 0, errors.New("its reply to CLUSTER NODES names no bus port")
}
