package engine

import (
	"time"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/acl"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// Check returns what a user's rules say of a request whose arity is right. It records nothing.
func (c *Call) Check(user *acl.User, cmd *Spec, args [][]byte) acl.Denial {
	return c.worker.check(user, cmd, args, c.Client.DB)
}

// Permits reports whether the client may run a request whose arity is right. It records nothing.
func (c *Call) Permits(cmd *Spec, args [][]byte) bool {
	return c.worker.denial(c.Client, cmd, args).Reason == acl.Allowed
}

// AuthorizeInScript returns nil if the client may run a request whose arity is
// right. Otherwise it records the refusal, and returns the error that the script gets.
func (c *Call) AuthorizeInScript(cmd *Spec, args [][]byte) error {
	d := c.worker.denial(c.Client, cmd, args)
	if d.Reason == acl.Allowed {
		return nil
	}
	c.worker.logDenial(c.Client, c.root().cmd, cmd, d, acl.InScript)
	return Error("ERR ACL failure in script: " + explain(c.Client.User(), cmd, d))
}

// MayReadAnyKey reports whether the running command may read keys that it does not name.
func (c *Call) MayReadAnyKey() bool {
	user := c.Client.User()
	return c.Client.Replay || user.Unrestricted() || user.Rules().ReadsAnyKey(c.worker.aclRequest(c.cmd, c.Args))
}

// authorize is the check of a request that a client has sent.
func (w *Worker) authorize(client *Client, r *request) error {
	if client.NeedsAuth() && r.cmd.Flags&spec.NoAuth == 0 {
		return ErrNoAuth
	}
	if d := w.denial(client, r.cmd, r.args); d.Reason != acl.Allowed {
		return w.refuse(client, r.cmd, d)
	}
	return nil
}

func (w *Worker) refuse(client *Client, cmd *Spec, d acl.Denial) error {
	w.logDenial(client, cmd, cmd, d, client.aclContext())
	return Error("NOPERM " + explain(client.User(), cmd, d))
}

// authorizeQueued checks a queued request again at EXEC. If not, it gives the request's reply.
func (c *Call) authorizeQueued(r *request) bool {
	w := c.worker
	d := w.denial(c.Client, r.cmd, r.args)
	if d.Reason == acl.Allowed {
		return true
	}
	w.logDenial(c.Client, c.cmd, r.cmd, d, acl.InTransaction)
	w.writeError(Error("NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC call. " +
		"This command is no longer allowed for the following reason: no permission to " + [...]string{
		acl.DeniedCommand:  "execute the command or subcommand",
		acl.DeniedDatabase: "access the database",
		acl.DeniedKey:      "touch the specified keys",
		acl.DeniedChannel:  "access one of the channels used as arguments",
	}[d.Reason]))
	return false
}

func (w *Worker) denial(client *Client, cmd *Spec, args [][]byte) acl.Denial {
	if client.Replay {
		return acl.Denial{}
	}
	db := client.DB
	if client.transaction.selects {
		db = client.transaction.db
	}
	return w.check(client.User(), cmd, args, db)
}

func (w *Worker) check(user *acl.User, cmd *Spec, args [][]byte, db int) acl.Denial {
	if user.Unrestricted() || cmd.Flags&spec.NoAuth != 0 {
		return acl.Denial{}
	}
	rules, request := user.Rules(), w.aclRequest(cmd, args)
	if rules.LimitsDatabases() {
		request.Databases = databasesOf(cmd, args, db)
	}
	return rules.Check(request)
}

// aclRequest returns what a request asks for, which lasts until the next such call.
func (w *Worker) aclRequest(cmd *Spec, args [][]byte) *acl.Request {
	b := &w.batch
	b.asked = acl.Request{Command: cmd.ID(), Args: args, Keys: b.asked.Keys[:0], Patterns: cmd.Channels == spec.AllArePatterns}
	b.indexes = cmd.VisitKeys(b.indexes, args, func(i int, flags spec.KeyFlags) {
		if flags&spec.NotKey == 0 {
			b.asked.Keys = append(b.asked.Keys, acl.KeyUse{Name: args[i], Access: aclAccess(flags)})
		}
	})
	switch cmd.Channels {
	case spec.FirstIsChannel:
		b.asked.Channels = args[1:2]
	case spec.AllAreChannels, spec.AllArePatterns:
		b.asked.Channels = args[1:]
	}
	return &b.asked
}

// databasesOf returns the databases that a request reaches from db. It leaves a malformed number to the handler.
func databasesOf(cmd *Spec, args [][]byte, db int) (databases []int) {
	var named [][]byte
	switch cmd.FullName() {
	case "flushall", "cluster|flushslot", "cluster|migrateslots", "cluster|migration", "cluster|cancelslotmigrations":
		return []int{acl.AllDatabases}
	case "select", "swapdb":
		named = args[1:]
	case "move":
		databases, named = []int{db}, args[2:3]
	case "copy":
		databases = []int{db}
		for i := 3; i+1 < len(args); i++ {
			if Is(args[i], "DB") {
				named = append(named, args[i+1])
			}
		}
	default:
		hasKeys := len(cmd.Keys) > 0 && cmd.Flags&spec.PubSub == 0
		if hasKeys || cmd.Flags&(spec.Write|spec.ReadOnly|spec.ScansKeyspace) != 0 && cmd.ACL&spec.ACLScripting == 0 {
			databases = []int{db}
		}
	}
	for _, arg := range named {
		if n, ok := number.ParseInt(arg); ok && n >= 0 {
			databases = append(databases, int(n))
		}
	}
	return databases
}

func aclAccess(f spec.KeyFlags) (access acl.Access) {
	if f&spec.Access != 0 {
		access |= acl.Read
	}
	if f&(spec.Update|spec.Insert|spec.Delete) != 0 {
		access |= acl.Write
	}
	return access
}

func explain(user *acl.User, cmd *Spec, d acl.Denial) string {
	if d.Reason == acl.DeniedCommand {
		return "User " + user.Name() + " has no permissions to run the '" + cmd.FullName() + "' command"
	}
	if d.Reason == acl.DeniedDatabase {
		return "No permissions to access database"
	}
	return "No permissions to access a " + d.Reason.String()
}

func (c *Client) aclContext() acl.Context {
	if c.transaction.open {
		return acl.InTransaction
	}
	return acl.TopLevel
}

// logDenial is given the command that the client sent, and the one that is refused, which may be part of that.
func (w *Worker) logDenial(client *Client, sent, cmd *Spec, d acl.Denial, context acl.Context) {
	refusal := acl.Refusal{Reason: d.Reason, Context: context, Object: logged(d.Object), User: client.User().Name()}
	if d.Reason == acl.DeniedCommand {
		refusal.Object = cmd.FullName()
	}
	w.logRefusal(client, sent, refusal)
}

func (w *Worker) logRefusal(client *Client, cmd *Spec, refusal acl.Refusal) {
	now := w.clock.nowMillis
	w.engine.Refusals.Add(refusal, client.describe(&request{cmd: cmd}, now, now), time.UnixMilli(now), w.config.ACLLogMaxLen)
}

func logged(name []byte) string { return string(name[:min(len(name), acl.MaxLoggedBytes)]) }
