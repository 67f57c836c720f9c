package proxy

import (
	"slices"
	"strings"

	"github.com/slotd/slotd/node/internal/engine"
)

const (
	defaultUser = "default"
	// maxUsers is the pairs of name and password that one lane has links for.
	maxUsers = 1024
	// maxSpareLinks is the private links that a pool keeps to one node between uses.
	maxSpareLinks = 64

	errTooManyUsers = engine.Error("ERR the proxy has clients with too many different names and passwords")
)

type credentials struct{ name, password string }

// anonymous is accepted while the cluster's default user needs no password.
var anonymous = credentials{name: defaultUser}

// user is the sessions that have given the same credentials. Only they share links.
type user struct {
	credentials
	sessions int
	pools    map[poolKey]*pool
	// mayTransact says that a node has let the user run MULTI.
	mayTransact bool
}

// poolKey is the state that a link is given as it is dialled.
type poolKey struct {
	db       int
	resp3    bool
	readOnly bool // for a link to a replica
}

func (k poolKey) protocol() string {
	if k.resp3 {
		return "3"
	}
	return "2"
}

// pool is a user's links in one state.
type pool struct {
	poolKey
	user   *user
	shared map[*node]*link
	spare  map[*node][]*link
}

// acquireUserLocked counts a session among a user's. It returns nil if there are too many users.
func (l *lane) acquireUserLocked(as credentials) *user {
	u := l.users[as]
	if u == nil {
		if len(l.users) >= maxUsers && !l.evictUserLocked() {
			return nil
		}
		u = &user{credentials: as, pools: map[poolKey]*pool{}}
		l.users[as] = u
	}
	u.sessions++
	return u
}

// evictUserLocked forgets a user without sessions. Upkeep closes its links.
func (l *lane) evictUserLocked() bool {
	for as, u := range l.users {
		if u.sessions == 0 {
			delete(l.users, as)
			return true
		}
	}
	return false
}

func (u *user) pool(key poolKey) *pool {
	p := u.pools[key]
	if p == nil {
		p = &pool{poolKey: key, user: u, shared: map[*node]*link{}, spare: map[*node][]*link{}}
		u.pools[key] = p
	}
	return p
}

func (p *pool) isEmpty() bool { return len(p.shared)+len(p.spare) == 0 }

func (u *user) unused() bool {
	for _, p := range u.pools {
		if !p.isEmpty() {
			return false
		}
	}
	return u.sessions == 0
}

// explain turns a node's refusal of a login into the client's error.
func (c credentials) explain(refusal string) string {
	if c == anonymous && strings.HasPrefix(refusal, "WRONGPASS") {
		return string(engine.ErrNoAuth)
	}
	return refusal
}

func (p *pool) share(l *lane, n *node) *link {
	k := p.shared[n]
	if k == nil {
		k = l.newLinkLocked(p, n, shared)
		p.shared[n] = k
	}
	return k
}

func (p *pool) borrow(l *lane, n *node) *link {
	links := p.spare[n]
	if len(links) == 0 {
		return l.newLinkLocked(p, n, borrowed)
	}
	k := links[len(links)-1]
	p.forget(k)
	k.use = borrowed
	return k
}

func (p *pool) giveBack(k *link) {
	if len(p.spare[k.node]) >= maxSpareLinks {
		k.close()
		return
	}
	k.use, p.spare[k.node] = spare, append(p.spare[k.node], k)
}

func (p *pool) forget(k *link) {
	switch k.use {
	case shared:
		delete(p.shared, k.node)
	case spare:
		if p.spare[k.node] = slices.DeleteFunc(p.spare[k.node], func(other *link) bool { return other == k }); len(p.spare[k.node]) == 0 {
			delete(p.spare, k.node)
		}
	case borrowed, subscriber:
	}
}
