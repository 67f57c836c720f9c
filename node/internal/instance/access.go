package instance

import (
	"errors"

	"github.com/slotd/slotd/node/internal/acl"
	"github.com/slotd/slotd/node/internal/status/info"
)

// assembleAccess sets up the users and the renamed commands, once the engine has its table.
func (n *Instance) assembleAccess() error {
	n.info.Add(info.Stats, func(r *info.Report) {
		refusals := &n.Engine.Refusals
		r.Int64("acl_access_denied_auth", refusals.Count(acl.DeniedAuth))
		r.Int64("acl_access_denied_cmd", refusals.Count(acl.DeniedCommand))
		r.Int64("acl_access_denied_key", refusals.Count(acl.DeniedKey))
		r.Int64("acl_access_denied_channel", refusals.Count(acl.DeniedChannel))
	})
	return errors.Join(n.Engine.LoadUsers(), n.Engine.RenameCommands())
}
