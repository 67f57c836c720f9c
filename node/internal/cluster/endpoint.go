package cluster

import (
	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

func moved(call *engine.Call, slot slots.Slot, owner *gossip.Node) error {
	return engine.Errorf("MOVED %d %s:%d", slot, Endpoint(owner, call.Config), owner.ClientPort(UsesTLS(call)))
}

// Endpoint returns the name by which clients are told to reach a node.
func Endpoint(n *gossip.Node, cfg *config.Config) string {
	switch {
	case cfg.ClusterPreferredEndpointType == config.EndpointIP:
		return n.Host
	case cfg.ClusterPreferredEndpointType == config.EndpointUnknown:
		return ""
	case n.Hostname == "":
		return "?"
	}
	return n.Hostname
}

// UsesTLS reports whether a call's client is to be told the TLS ports of nodes.
// One that is not on a TCP port is told those that the nodes themselves use.
func UsesTLS(call *engine.Call) bool {
	if client := call.Client; client != nil && client.Addr != "" && !client.Unix {
		return client.TLS
	}
	return call.Config.TLSCluster
}
