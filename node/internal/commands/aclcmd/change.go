package aclcmd

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/slotd/slotd/internal/textfile"
	"github.com/slotd/slotd/node/internal/acl"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/pubsub"
)

const errNoFile = engine.Error("ERR This Redis instance is not configured to use an ACL file. You may want to specify users " +
	"via the ACL SETUSER command and then issue a CONFIG REWRITE (assuming you have a Redis configuration file set) " +
	"in order to store users in the Redis configuration.")

// ACL SETUSER name [rule...]
func setUser(c *engine.Call) error {
	var rules []string
	for _, arg := range c.Args[3:] {
		rules = append(rules, string(arg))
	}
	if err := c.Engine().Users.Set(string(c.Arg(2)), rules); err != nil {
		return err
	}
	if slices.ContainsFunc(rules, acl.MayRevokeChannels) {
		closeRevoked(c)
	}
	c.Reply.OK()
	return nil
}

// ACL DELUSER name...
func deleteUsers(c *engine.Call) error {
	if slices.ContainsFunc(c.Args[2:], func(name []byte) bool { return string(name) == acl.DefaultUser }) {
		return engine.Error("ERR The 'default' user cannot be removed")
	}
	deleted := 0
	for _, name := range c.Args[2:] {
		if c.Engine().Users.Delete(string(name)) {
			deleted++
		}
	}
	if deleted > 0 {
		closeRevoked(c)
	}
	c.Reply.Int(deleted)
	return nil
}

func load(c *engine.Call) error {
	if c.Config.ACLFile == "" {
		return errNoFile
	}
	if err := c.Engine().LoadUsers(); err != nil {
		return fmt.Errorf("no user has been changed: %w", err)
	}
	closeRevoked(c)
	c.Reply.OK()
	return nil
}

// closeRevoked ends the connections whose user is gone, or has lost a channel that they listen to.
func closeRevoked(c *engine.Call) {
	for _, client := range c.Engine().Clients() {
		switch user := client.User(); {
		case !user.Deleted() && mayKeepListening(client.Subscriber, user):
		case client == c.Client:
			client.CloseAfterReply()
		default:
			client.Kill()
		}
	}
}

func mayKeepListening(s *pubsub.Subscriber, user *acl.User) bool {
	if s == nil || user.Unrestricted() {
		return true
	}
	for _, kind := range []pubsub.Kind{pubsub.Channel, pubsub.Pattern, pubsub.ShardChannel} {
		for _, name := range s.Names(kind) {
			if !user.Rules().AllowsChannel([]byte(name), kind == pubsub.Pattern) {
				return false
			}
		}
	}
	return true
}

// saver writes one file at a time, so that an older set of users cannot replace a newer.
type saver struct{ mu sync.Mutex }

func (s *saver) save(c *engine.Call) error {
	if c.Config.ACLFile == "" {
		return errNoFile
	}
	eng, path := c.Engine(), c.Config.Path(c.Config.ACLFile)
	return c.Background(func() func(*engine.Call) error {
		s.mu.Lock()
		defer s.mu.Unlock()
		text, err := eng.Users.FileText()
		if err == nil {
			err = textfile.Replace(path, text)
		}
		return func(c *engine.Call) error {
			if err != nil {
				eng.Log.Warn("cannot save the ACL file", "error", err)
				return errors.New("There was an error trying to save the ACLs: " + err.Error())
			}
			c.Reply.OK()
			return nil
		}
	})
}
