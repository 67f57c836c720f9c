package aclcmd

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/acl"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

func getUser(c *engine.Call) error {
	user := c.Engine().Users.Find(string(c.Arg(2)))
	if user == nil {
		c.Reply.Null()
		return nil
	}
	r, rules := c.Reply, user.Rules()
	selectors := rules.Selectors()
	// Only a user with a rule for databases has the field, which Redis lacks.
	withDatabases, extra := rules.LimitsDatabases(), 0
	if withDatabases {
		extra = 1
	}
	r.Map(6 + extra)
	r.BulkString("flags")
	writeAll(r, r.Set, rules.Flags())
	r.BulkString("passwords")
	writeAll(r, r.Array, rules.Hashes())
	writeSelector(r, &selectors[0], withDatabases)
	r.BulkString("selectors")
	r.Array(len(selectors) - 1)
	for i := 1; i < len(selectors); i++ {
		r.Map(3 + extra)
		writeSelector(r, &selectors[i], withDatabases)
	}
	return nil
}

func writeSelector(r *resp.Writer, s *acl.Selector, withDatabases bool) {
	r.BulkString("commands")
	r.BulkString(strings.Join(s.Commands(), " "))
	r.BulkString("keys")
	r.BulkString(strings.Join(s.Keys(), " "))
	r.BulkString("channels")
	r.BulkString(strings.Join(s.Channels(), " "))
	if withDatabases {
		r.BulkString("databases")
		r.BulkString(cmp.Or(strings.Join(s.Databases(), " "), "alldbs"))
	}
}

func writeAll(r *resp.Writer, header func(n int), texts []string) {
	header(len(texts))
	for _, text := range texts {
		r.BulkString(text)
	}
}

func list(c *engine.Call) error  { return eachUser(c, (*acl.User).Line) }
func names(c *engine.Call) error { return eachUser(c, (*acl.User).Name) }

func eachUser(c *engine.Call, text func(*acl.User) string) error {
	users := c.Engine().Users.All()
	c.Reply.Array(len(users))
	for _, user := range users {
		c.Reply.BulkString(text(user))
	}
	return nil
}

func whoAmI(c *engine.Call) error {
	c.Reply.BulkString(c.Client.User().Name())
	return nil
}

// ACL CAT [category]
func categories(c *engine.Call) error {
	all := slices.Collect(spec.AllCategories.Names())
	if len(c.Args) == 2 {
		writeAll(c.Reply, c.Reply.Array, all)
		return nil
	}
	if len(c.Args) > 3 {
		return c.ErrSubcommandSyntax()
	}
	bit := slices.IndexFunc(all, func(name string) bool { return c.ArgIs(2, name) })
	if bit < 0 {
		return engine.Errorf("ERR Unknown category '%.128s'", c.Arg(2))
	}
	var members []string
	for cmd := range c.Engine().Table.All() {
		if cmd.Categories()&(1<<bit) != 0 {
			members = append(members, cmd.FullName())
		}
	}
	writeAll(c.Reply, c.Reply.Array, members)
	return nil
}

// ACL DRYRUN name command [argument...]
func dryRun(c *engine.Call) error {
	user, args := c.Engine().Users.Find(string(c.Arg(2))), slices.Clone(c.Args[3:])
	args[0] = c.Engine().TableName(args[0])
	cmd := c.Engine().Table.Resolve(args)
	switch {
	case user == nil:
		return engine.Errorf("ERR User '%.128s' not found", c.Arg(2))
	case cmd == nil:
		return engine.Errorf("ERR Command '%.128s' not found", c.Arg(3))
	case !cmd.Accepts(len(args)):
		return engine.ErrArity(cmd)
	}
	lacks := "User " + user.Name() + " has no permissions to "
	switch d := c.Check(user, cmd, args); d.Reason {
	case acl.Allowed:
		c.Reply.OK()
	case acl.DeniedCommand:
		c.Reply.BulkString(lacks + "run the '" + cmd.FullName() + "' command")
	default:
		c.Reply.BulkString(lacks + "access the '" + string(d.Object) + "' " + d.Reason.String())
	}
	return nil
}

// ACL LOG [count | RESET]
func showLog(c *engine.Call) (err error) {
	count := 10
	switch {
	case len(c.Args) > 3:
		return c.ErrSubcommandSyntax()
	case c.ArgIs(2, "RESET"):
		c.Engine().Refusals.Clear()
		c.Reply.OK()
		return nil
	case len(c.Args) == 3:
		if count, err = c.Int(2); err != nil {
			return err
		}
	}
	entries := c.Engine().Refusals.Latest(max(count, 0))
	c.Reply.Array(len(entries))
	for i := range entries {
		writeEntry(c.Reply, &entries[i], c.Now())
	}
	return nil
}

func writeEntry(r *resp.Writer, e *acl.Entry, nowMillis int64) {
	text := func(name, value string) {
		r.BulkString(name)
		r.BulkString(value)
	}
	integer := func(name string, value int64) {
		r.BulkString(name)
		r.Int64(value)
	}
	r.Map(10)
	integer("count", e.Count)
	text("reason", e.Reason.String())
	text("context", string(e.Context))
	text("object", e.Object)
	text("username", e.User)
	r.BulkString("age-seconds")
	r.Double(float64(max(nowMillis-e.Updated.UnixMilli(), 0)) / 1000)
	text("client-info", e.Client)
	integer("entry-id", e.ID)
	integer("timestamp-created", e.Created.UnixMilli())
	integer("timestamp-last-updated", e.Updated.UnixMilli())
}

// ACL GENPASS [bits]
func generatePassword(c *engine.Call) (err error) {
	const maxBits = 4096
	bits := 256
	if len(c.Args) > 3 {
		return c.ErrSubcommandSyntax()
	}
	if len(c.Args) == 3 {
		if bits, err = c.Int(2); err != nil {
			return err
		}
	}
	if bits <= 0 || bits > maxBits {
		return engine.Errorf("ERR ACL GENPASS argument must be the number of bits for the output password, a positive number up to %d", maxBits)
	}
	random := make([]byte, (bits+7)/8)
	_, _ = rand.Read(random) // it never fails
	c.Reply.BulkString(hex.EncodeToString(random)[:(bits+3)/4])
	return nil
}
