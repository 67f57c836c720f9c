package instance

import (
	"github.com/slotd/slotd/node/internal/acl"
	"github.com/slotd/slotd/node/internal/status/info"
)

// reportAccess adds the refusals by ACL rules to INFO.
func (n *Instance) reportAccess() {
	n.info.Add(info.Stats, func(r *info.Report) {
		refusals := &n.Engine.Refusals
		r.Int64("acl_access_denied_auth", refusals.Count(acl.DeniedAuth))
		r.Int64("acl_access_denied_cmd", refusals.Count(acl.DeniedCommand))
		r.Int64("acl_access_denied_key", refusals.Count(acl.DeniedKey))
		r.Int64("acl_access_denied_channel", refusals.Count(acl.DeniedChannel))
		r.Int64("acl_access_denied_db", refusals.Count(acl.DeniedDatabase))
	})
}
