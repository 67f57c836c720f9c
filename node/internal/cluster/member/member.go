// Package member lets the nodes of a cluster log in to each other without a user.
//
// Each run of a node makes a key pair, and gossips the public half. So any two members
// share a secret that no client has, and their links depend on no user's rights or
// password. Whoever can join the bus is a member: cluster-secret guards that.
package member

import (
	"crypto/ecdh"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"strings"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/resp"
)

// userPrefix comes before a node's ID in AUTH. No user's name has a space.
const userPrefix = "slotd node "

// Key is one node's key pair.
type Key struct{ private *ecdh.PrivateKey }

// NewKey returns a random key.
func NewKey() (Key, error) {
	private, err := ecdh.X25519().GenerateKey(rand.Reader)
	return Key{private}, err
}

// Public returns the half for gossip.Settings.LinkKey.
func (k Key) Public() string { return string(k.private.PublicKey().Bytes()) }

// password is for logins in one direction. It is empty if the peer has no key, as an older release has none.
func (k Key) password(peer *gossip.Node, fromID, toID string) string {
	public, err := ecdh.X25519().NewPublicKey([]byte(peer.LinkKey))
	if err != nil {
		return ""
	}
	shared, err := k.private.ECDH(public)
	if err != nil {
		return ""
	}
	mac := hmac.New(sha256.New, shared)
	mac.Write([]byte(fromID + toID))
	return hex.EncodeToString(mac.Sum(nil))
}

// Login returns what logs this node in to a peer. It has no password if the peer is unknown or has no key.
func (k Key) Login(view *gossip.View, peerID string) resp.Credentials {
	peer := view.Node(peerID)
	if peer == nil {
		return resp.Credentials{}
	}
	return resp.Credentials{User: userPrefix + view.Self.ID, Password: k.password(peer, view.Self.ID, peerID)}
}

// Accepts reports whether a login is that of another member.
func (k Key) Accepts(view *gossip.View, user, password string) bool {
	id, claims := strings.CutPrefix(user, userPrefix)
	peer := view.Node(id)
	return claims && peer != nil && password != "" && hmac.Equal([]byte(password), []byte(k.password(peer, id, view.Self.ID)))
}
