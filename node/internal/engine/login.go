package engine

import (
	"slices"
	"strings"

	"github.com/slotd/slotd/node/internal/acl"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// followUserSettings creates the default user, and keeps it as the settings say.
func (e *Engine) followUserSettings() {
	cfg := e.Config.Get()
	e.Users = acl.NewUsers(cfg.RequirePass, func() *acl.Catalog {
		return acl.NewCatalog(aclCommands(e.Table), slices.Collect(spec.AllCategories.Names()))
	})
	e.Users.SetChannelDefault(cfg.ACLPubSubDefault == config.AllChannels)
	var replaced *config.Config
	var undo func()
	e.Config.OnChange(func(old, next *config.Config) error {
		e.Users.SetChannelDefault(next.ACLPubSubDefault == config.AllChannels)
		switch {
		case old.RequirePass == next.RequirePass:
		case next == replaced: // a change has failed, and must not cost the passwords that ACL SETUSER gave
			undo()
		default:
			replaced, undo = old, e.Users.SetDefaultPassword(next.RequirePass)
		}
		return nil
	})
}

func aclCommands(t *Table) []*acl.Command {
	var commands []*acl.Command
	for _, s := range t.Commands() {
		commands = append(commands, &acl.Command{
			ID: s.ID(), Name: s.FullName(), Categories: slices.Collect(s.Categories().Names()), Subcommands: aclCommands(s.Children()),
		})
	}
	return commands
}

// LoadUsers replaces the users with those of the ACL file or, without one, of
// the settings' user lines.
func (e *Engine) LoadUsers() error {
	cfg := e.Config.Get()
	definitions := cfg.Users
	if cfg.ACLFile != "" {
		var err error
		if definitions, err = acl.ReadFile(cfg.Path(cfg.ACLFile)); err != nil {
			return err
		}
	}
	if err := e.Users.Replace(definitions, cfg.RequirePass); err != nil {
		return err
	}
	if cfg.RequirePass != "" && e.Users.Authenticate(acl.DefaultUser, []byte(cfg.RequirePass)) == nil {
		e.Log.Warn("requirepass has no effect, as the default user is off or is defined with other passwords")
	}
	return nil
}

// IsPasswordless reports whether a client can run commands without logging in.
func (e *Engine) IsPasswordless() bool { return e.Users.Default().Rules().Open() }

// logOut leaves a client as a new one is.
func (c *Client) logOut() {
	if c.user = &c.engine.anonymous; c.engine.IsPasswordless() {
		c.user = c.engine.Users.Default()
	}
}

func (c *Client) logInByCertificate() {
	for _, name := range c.Users {
		if user := c.engine.Users.Find(name); user != nil && user.Rules().Enabled() {
			c.user = user
			return
		}
	}
}

// memberRules are the rights of another node of the cluster.
const memberRules = "on +ping +replconf +psync +cluster|myid +cluster|syncslots +cluster|quorumlink +pubsublink +ft._shard +ft._purge +ft._merge"

const memberName = "(node)"

// IsMember reports whether the client has logged in as another node of the cluster.
func (c *Client) IsMember() bool {
	user := c.User()
	return user.Name() == memberName && c.engine.Users.Find(memberName) != user
}

// SkipAuth logs a connection that the node itself opened in as the default user.
func (c *Client) SkipAuth() { c.user = c.engine.Users.Default() }

// NeedsAuth reports whether the client must log in before it can run commands.
func (c *Client) NeedsAuth() bool {
	return c.user == &c.engine.anonymous && !c.Replay && !c.engine.IsPasswordless()
}

// User returns the user that the client acts as.
func (c *Client) User() *acl.User {
	if c.user == nil || c.user == &c.engine.anonymous {
		return c.engine.Users.Default()
	}
	return c.user
}

// LogIn makes the client a user's, or records the attempt and returns the refusal.
func (c *Call) LogIn(name, password []byte) error {
	user := c.Engine().Users.Authenticate(string(name), password)
	if e := c.Engine(); user == nil && e.Router != nil && e.Router.IsMember(string(name), string(password)) {
		var err error
		if user, err = e.Users.Unlisted(memberName, strings.Fields(memberRules)); err != nil {
			return err
		}
	}
	if user == nil {
		c.worker.logRefusal(c.Client, c.cmd, acl.Refusal{
			Reason: acl.DeniedAuth, Context: c.Client.aclContext(), Object: logged(c.Args[0]), User: logged(name),
		})
		return Error("WRONGPASS invalid username-password pair or user is disabled.")
	}
	c.Client.user = user
	return nil
}
