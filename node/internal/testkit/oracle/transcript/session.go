package transcript

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

var blockedFlag = regexp.MustCompile(` flags=\w*b`)

// session is the state of one case: what it has opened and what it has changed.
type session struct {
	Player
	control  *wire.Conn // watches and resets the server, unseen by the steps
	clients  map[string]*client
	settings [][]string // name and former value, in the order of change
	users    []string   // those named in ACL SETUSER
}

type client struct {
	*wire.Conn
	id string // empty if the server wanted a password first
}

// client returns the named connection, which opens on first use.
func (s *session) client(name string) (*client, error) {
	if c := s.clients[name]; c != nil {
		return c, nil
	}
	conn, err := wire.Dial(s.Addr, s.Protocol)
	if err != nil {
		return nil, err
	}
	c := &client{Conn: conn}
	s.clients[name] = c
	id, err := conn.Do("CLIENT", "ID")
	if id.Kind == wire.Integer {
		c.id = id.Text
	}
	return c, err
}

func (s *session) awaitBlocked(c *client) error {
	return await("the client to block", func() (bool, error) {
		list, err := s.control.Require("CLIENT", "LIST", "ID", c.id)
		return blockedFlag.MatchString(list.Text), err
	})
}

// hangUp closes a connection and waits until the server has noticed.
func (s *session) hangUp(name string) error {
	c := s.clients[name]
	delete(s.clients, name)
	c.Close()
	if c.id == "" || s.Behind != "" {
		return nil
	}
	return await("the server to drop connection "+name, func() (bool, error) {
		list, err := s.control.Require("CLIENT", "LIST", "ID", c.id)
		return list.Text == "", err
	})
}

// rememberSettings notes the values that a CONFIG SET is about to replace.
func (s *session) rememberSettings(args []string) error {
	if len(args) < 4 || !strings.EqualFold(args[0]+" "+args[1], "CONFIG SET") {
		return nil
	}
	for pair := range slices.Chunk(args[2:], 2) {
		former, err := s.control.Require("CONFIG", "GET", pair[0])
		if err != nil {
			return err
		}
		if len(former.Elements) == 2 {
			s.settings = append(s.settings, former.Texts())
		}
	}
	return nil
}

// rememberUser notes the user that an ACL SETUSER is about to create or change.
func (s *session) rememberUser(args []string) {
	if len(args) > 2 && strings.EqualFold(args[0]+" "+args[1], "ACL SETUSER") {
		s.users = append(s.users, args[2])
	}
}

// reset leaves the server as the case found it.
func (s *session) reset() error {
	for name := range s.clients {
		if err := s.hangUp(name); err != nil {
			return err
		}
	}
	for _, name := range s.users {
		undo := []string{"ACL", "DELUSER", name}
		if name == "default" {
			undo = strings.Fields("ACL SETUSER default reset on nopass ~* &* +@all")
		}
		if _, err := s.control.Require(undo...); err != nil {
			return err
		}
	}
	if s.Behind != "" {
		if err := s.awaitQuietProxy(); err != nil {
			return err
		}
	}
	for _, former := range slices.Backward(s.settings) {
		now, err := s.control.Require("CONFIG", "GET", former[0])
		if err == nil && !slices.Equal(now.Texts(), former) {
			_, err = s.control.Require("CONFIG", "SET", former[0], former[1])
		}
		if err != nil {
			return err
		}
	}
	_, err := s.control.Require("FLUSHALL")
	return err
}

func await(what string, done func() (bool, error)) error {
	for deadline := time.Now().Add(wire.Patience); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		if ok, err := done(); ok || err != nil {
			return err
		}
	}
	return fmt.Errorf("waited %v for %s", wire.Patience, what)
}
