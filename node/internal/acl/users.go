package acl

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
)

// DefaultUser is the name of the user that a new connection acts as.
const DefaultUser = "default"

const maxNameBytes = 16 << 10

// User is an identity, whose rules may change while clients are logged in as it.
// The zero User has no rules, and is restricted.
type User struct {
	name         string
	rules        atomic.Pointer[Rules]
	unrestricted atomic.Bool
	deleted      atomic.Bool
}

// Name returns the user's name.
func (u *User) Name() string { return u.name }

// Rules returns the user's rules as they are now.
func (u *User) Rules() *Rules { return u.rules.Load() }

// Unrestricted reports whether the user may do anything, so that no request need be checked.
func (u *User) Unrestricted() bool { return u.unrestricted.Load() }

// Deleted reports whether the user is gone. It then has no rights.
func (u *User) Deleted() bool { return u.deleted.Load() }

func (u *User) publish(rules *Rules) {
	u.rules.Store(rules)
	u.unrestricted.Store(rules.unrestricted())
}

// Users is the users of a node. It is safe for concurrent use.
type Users struct {
	catalog     func() *Catalog
	defaultUser User

	mu          sync.RWMutex
	byName      map[string]*User
	allChannels bool
}

// NewUsers returns the default user alone, who may do anything and has the
// password unless that is empty. catalog is first called when rules are given.
func NewUsers(password string, catalog func() *Catalog) *Users {
	s := &Users{catalog: sync.OnceValue(catalog)}
	s.defaultUser.name = DefaultUser
	s.defaultUser.publish(defaultRules(password))
	s.byName = map[string]*User{DefaultUser: &s.defaultUser}
	return s
}

func defaultRules(password string) *Rules {
	everything := Selector{commands: commandRules{all: true}, allKeys: true, allChannels: true}
	return Rules{enabled: true, selectors: []Selector{everything}}.withPassword(password)
}

func (r Rules) withPassword(password string) *Rules {
	if r.noPassword, r.passwords = password == "", nil; password != "" {
		r.passwords = []digest{sha256.Sum256([]byte(password))}
	}
	return &r
}

// SetChannelDefault says whether new users and selectors start with every channel or with none.
func (s *Users) SetChannelDefault(all bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.allChannels = all
}

// SetDefaultPassword replaces the default user's passwords with one, or with
// nopass if that is empty. undo brings the old ones back.
func (s *Users) SetDefaultPassword(password string) (undo func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.defaultUser.Rules()
	s.defaultUser.publish(old.withPassword(password))
	return func() { s.defaultUser.publish(old) }
}

// Default returns the default user, who is never deleted.
func (s *Users) Default() *User { return &s.defaultUser }

// Find returns the user of that name, or nil.
func (s *Users) Find(name string) *User {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.byName[name]
}

// All returns the users in order of name.
func (s *Users) All() []*User {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return slices.SortedFunc(maps.Values(s.byName), func(a, b *User) int { return strings.Compare(a.name, b.name) })
}

// Authenticate returns the user, or nil unless it exists, is on and has the password.
func (s *Users) Authenticate(name string, password []byte) *User {
	given := sha256.Sum256(password) // first, so that an unknown name is refused no sooner
	if user := s.Find(name); user != nil && user.Rules().accept(given) {
		return user
	}
	return nil
}

// Set applies all of the rules to a user, which it creates if need be, or does nothing.
func (s *Users) Set(name string, rules []string) error {
	if err := checkName(name); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	e := s.newEditorLocked()
	if user := s.byName[name]; user != nil {
		e.startFrom(user.Rules())
	}
	edited, err := e.applyAll(rules)
	if err == nil {
		s.putLocked(name, edited)
	}
	return err
}

// Unlisted returns a user that cannot be found, changed or logged in to by name.
func (s *Users) Unlisted(name string, rules []string) (*User, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	edited, err := s.newEditorLocked().applyAll(rules)
	if err != nil {
		return nil, err
	}
	user := &User{name: name}
	user.publish(edited)
	return user, nil
}

// Delete removes a user other than the default one, and reports whether it existed.
func (s *Users) Delete(name string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.deleteLocked(name)
}

func (s *Users) newEditorLocked() *editor {
	e := &editor{catalog: s.catalog(), allChannels: s.allChannels}
	e.reset()
	return e
}

func (s *Users) putLocked(name string, rules *Rules) {
	if s.byName[name] == nil {
		s.byName[name] = &User{name: name}
	}
	s.byName[name].publish(rules)
}

func (s *Users) deleteLocked(name string) bool {
	user := s.byName[name]
	if user == nil || name == DefaultUser {
		return false
	}
	delete(s.byName, name)
	user.publish(&Rules{selectors: make([]Selector, 1)})
	user.deleted.Store(true)
	return true
}

func checkName(name string) error {
	switch {
	case name == "":
		return errors.New("Usernames can't be empty")
	case !isWord(name):
		return errors.New("Usernames can't contain spaces or null characters")
	case len(name) > maxNameBytes:
		return fmt.Errorf("Usernames can't be longer than %d bytes", maxNameBytes)
	}
	return nil
}
