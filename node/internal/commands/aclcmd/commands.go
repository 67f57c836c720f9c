// Package aclcmd has the subcommands of ACL.
package aclcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

const (
	anybody = spec.NoScript | spec.Loading | spec.Stale
	admin   = anybody | spec.Admin
	// A change looks at every client, and no command runs by rules that are half replaced.
	changing = admin | spec.Exclusive
)

// Commands returns the package's rows of the command table, for one node.
func Commands() []engine.Spec {
	everyNode := []string{"request_policy:all_nodes", "response_policy:all_succeeded"}
	return spec.InGroup("server", []engine.Spec{{
		Name: "acl", Arity: -2, Since: "6.0.0", Summary: "Manages users and their rights.",
		Subcommands: []engine.Spec{
			{
				Name: "setuser", Arity: -3, Flags: changing, Handler: setUser, IsSecret: secretFrom(2), Tips: everyNode, Usage: "name [rule ...]",
				Since: "6.0.0", Summary: "Creates a user, or applies rules to one.",
				Differences: "An error never repeats a password. A name or rule that a file could not hold is refused.",
			},
			{
				Name: "deluser", Arity: -3, Flags: changing, Handler: deleteUsers, Tips: everyNode, Usage: "name [name ...]",
				Since: "6.0.0", Summary: "Removes users, and closes their connections.",
			},
			{
				Name: "getuser", Arity: 3, Flags: admin, Handler: getUser, Usage: "name",
				Since: "6.0.0", Summary: "Describes a user.",
			},
			{
				Name: "list", Arity: 2, Flags: admin, Handler: list,
				Since: "6.0.0", Summary: "Returns each user as a line of an ACL file.",
			},
			{
				Name: "users", Arity: 2, Flags: admin, Handler: names,
				Since: "6.0.0", Summary: "Lists the names of the users.",
			},
			{
				Name: "whoami", Arity: 2, Flags: anybody, Handler: whoAmI,
				Since: "6.0.0", Summary: "Returns the name of the connection's user.",
			},
			{
				Name: "load", Arity: 2, Flags: changing, Handler: load,
				Since: "6.0.0", Summary: "Replaces the users with those of the ACL file, unless that has a mistake.",
				Differences: "A user who is still in the file stays connected.",
			},
			{
				Name: "save", Arity: 2, Flags: admin, Handler: new(saver).save, Tips: everyNode,
				Since: "6.0.0", Summary: "Writes the users to the ACL file.",
			},
			{
				Name: "cat", Arity: -2, Flags: anybody, Handler: categories, Usage: "[category]",
				Since: "6.0.0", Summary: "Lists the categories, or the commands in one.",
			},
			{
				Name: "dryrun", Arity: -4, Flags: admin, Handler: dryRun, IsSecret: secretFrom(4), Usage: "name command [argument ...]",
				Since: "7.0.0", Summary: "Says whether a user may run a command, without running it.",
			},
			{
				Name: "log", Arity: -2, Flags: admin, Handler: showLog, Usage: "[count | RESET]",
				Since: "6.0.0", Summary: "Lists the latest refusals and failed logins, or forgets them.",
			},
			{
				Name: "genpass", Arity: -2, Flags: anybody, Handler: generatePassword, Usage: "[bits]",
				Since: "6.0.0", Summary: "Returns a random password, of 256 bits unless told otherwise.",
			},
			engine.Help("6.0.0", 0),
		},
	}})
}

func secretFrom(first int) func([][]byte, int) bool {
	return func(_ [][]byte, i int) bool { return i >= first }
}
