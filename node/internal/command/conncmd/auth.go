package conncmd

import (
	"crypto/sha256"
	"crypto/subtle"

	"github.com/slotd/slotd/node/internal/command"
)

const defaultUser = "default"

func auth(c *command.Call) error {
	user, password := []byte(defaultUser), c.Args[len(c.Args)-1]
	switch {
	case len(c.Args) > 3:
		return command.ErrSyntax
	case len(c.Args) == 3:
		user = c.Arg(1)
	case c.Config.RequirePass == "":
		return command.Error("ERR AUTH <password> called without any password configured for the default user. " +
			"Are you sure your configuration is correct?")
	}
	if err := logIn(c, user, password); err != nil {
		return err
	}
	c.Reply.OK()
	return nil
}

func logIn(c *command.Call, user, password []byte) error {
	// Comparing digests takes a time that shows neither the password nor its length.
	given, required := sha256.Sum256(password), sha256.Sum256([]byte(c.Config.RequirePass))
	matches := subtle.ConstantTimeCompare(given[:], required[:]) == 1
	if string(user) != defaultUser || (!matches && c.Config.RequirePass != "") {
		return command.Error("WRONGPASS invalid username-password pair or user is disabled.")
	}
	c.Client.Authenticated = true
	return nil
}

func authSecret(_ [][]byte, i int) bool { return i > 0 }
