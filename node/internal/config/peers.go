package config

import (
	"cmp"

	"github.com/slotd/slotd/internal/resp"
)

// ClusterClientPort returns the port on which this node expects the links of
// other nodes, and from which its bus port follows.
func (c *Config) ClusterClientPort() int {
	if c.TLSCluster {
		return c.TLSPort
	}
	return c.Port
}

// ReplicaPort returns the port that a replica reports to its primary.
func (c *Config) ReplicaPort() int {
	switch {
	case c.ReplicaAnnouncePort != 0:
		return c.ReplicaAnnouncePort
	case c.TLSPort != 0 && (c.TLSReplication || c.Port == 0):
		return c.TLSPort
	}
	return c.Port
}

// PeerLogin returns the password for a node that does not know this one from the bus.
// The members of a cluster are taken to share requirepass, unless masterauth is set. Any other primary is not told it.
func (c *Config) PeerLogin() resp.Credentials {
	// With the user named, a member that has no password yet accepts any.
	switch {
	case !c.ClusterEnabled:
		return resp.Credentials{User: c.MasterUser, Password: c.MasterAuth}
	case c.MasterAuth != "":
		return resp.Credentials{User: cmp.Or(c.MasterUser, "default"), Password: c.MasterAuth}
	}
	return resp.Credentials{User: "default", Password: c.RequirePass}
}
