package cluster

import (
	"github.com/slotd/slotd/internal/resp"
)

// Logins returns the ways to log in to another member, the better first.
func (c *Cluster) Logins(peerID string) []resp.Credentials {
	return []resp.Credentials{c.key.Login(c.Agent.View(), peerID), c.engine.Config.Get().PeerLogin()}
}

// IsMember implements engine.Router.
func (c *Cluster) IsMember(user, password string) bool {
	return c.key.Accepts(c.Agent.View(), user, password)
}

func (s shard) MemberLogin() resp.Credentials {
	return s.cluster.key.Login(s.cluster.Agent.View(), s.PrimaryID())
}
