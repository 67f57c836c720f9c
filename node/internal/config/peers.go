package config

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

// PeerLogin returns the AUTH request that opens a link to another node, or nil.
// The members of a cluster are taken to share requirepass, unless masterauth is
// set. Any other primary is a stranger, and is not told it.
func (c *Config) PeerLogin() []string {
	switch {
	case c.MasterAuth != "" && c.MasterUser != "":
		return []string{"AUTH", c.MasterUser, c.MasterAuth}
	case c.MasterAuth != "" && !c.ClusterEnabled:
		return []string{"AUTH", c.MasterAuth}
	// With the user named, a member that has no password yet accepts any.
	case c.MasterAuth != "":
		return []string{"AUTH", "default", c.MasterAuth}
	case c.ClusterEnabled && c.RequirePass != "":
		return []string{"AUTH", "default", c.RequirePass}
	}
	return nil
}
