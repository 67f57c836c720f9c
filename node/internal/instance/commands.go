package instance

import (
	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/node/internal/command/keycmd"
	"github.com/slotd/slotd/node/internal/command/stringcmd"
)

// commands returns every group of the command table.
func (n *Instance) commands() [][]command.Spec {
	return [][]command.Spec{
		command.TransactionCommands(),

		keycmd.Commands(),

		stringcmd.Commands(),
	}
}
