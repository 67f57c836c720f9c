package conncmd

import (
	"github.com/slotd/slotd/node/internal/acl"
	"github.com/slotd/slotd/node/internal/engine"
)

func auth(c *engine.Call) error {
	user, password := []byte(acl.DefaultUser), c.Args[len(c.Args)-1]
	switch {
	case len(c.Args) > 3:
		return engine.ErrSyntax
	case len(c.Args) == 3:
		user = c.Arg(1)
	case c.Engine().Users.Default().Rules().NoPassword():
		return engine.Error("ERR AUTH <password> called without any password configured for the default user. " +
			"Are you sure your configuration is correct?")
	}
	if err := c.LogIn(user, password); err != nil {
		return err
	}
	c.Reply.OK()
	return nil
}

func authSecret(_ [][]byte, i int) bool { return i > 0 }
