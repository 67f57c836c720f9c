package bus

import (
	"bytes"
	"crypto/pbkdf2"
	"crypto/sha256"
	"errors"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"
)

const (
	// The salt, the rounds and the key's size are part of the bus's format. The
	// rounds slow down guessing, and cost CONFIG SET a few milliseconds.
	keySalt   = "slotd cluster bus"
	keyRounds = 10000
	keyBytes  = 32 // AES-256-GCM

	wrongSecretPause = time.Minute
)

// Secrets are what the keys of the bus are made from. An open bus has a secret
// too, which everybody knows: memberlist cannot start or stop encrypting while
// it runs, but it can change keys.
type Secrets struct {
	Own       string // for sending and receiving
	Alternate string // for receiving; empty for none
}

type keyring struct {
	ring    memberlist.Keyring
	secrets Secrets
}

// SetSecrets replaces the keys. Calls must not overlap.
func (b *Bus) SetSecrets(secrets Secrets) error {
	if secrets == b.keys.secrets {
		return nil
	}
	own, err := deriveKey(secrets.Own)
	if err != nil {
		return err
	}
	var alternate []byte
	if secrets.Alternate != "" {
		if alternate, err = deriveKey(secrets.Alternate); err != nil {
			return err
		}
	}
	// Removing any key but the ring's last would write to a slice that readers
	// hold. The ring has two keys at most, so each removal here is of the last.
	ring := &b.keys.ring
	if keys := ring.GetKeys(); len(keys) == 2 && !bytes.Equal(keys[1], own) {
		err = ring.RemoveKey(keys[1])
	}
	err = errors.Join(err, ring.AddKey(own), ring.UseKey(own))
	if keys := ring.GetKeys(); len(keys) == 2 && !bytes.Equal(keys[1], alternate) {
		err = errors.Join(err, ring.RemoveKey(keys[1]))
	}
	if alternate != nil {
		err = errors.Join(err, ring.AddKey(alternate))
	}
	b.keys.secrets = secrets
	return err
}

// NoSecret is the secret of an open bus.
const NoSecret = "none"

// openKey never changes. It is worked out once, however many nodes a process starts.
var openKey = sync.OnceValues(func() ([]byte, error) { return stretch(NoSecret) })

func deriveKey(secret string) ([]byte, error) {
	if secret == NoSecret {
		return openKey()
	}
	return stretch(secret)
}

func stretch(secret string) ([]byte, error) {
	return pbkdf2.Key(sha256.New, secret, []byte(keySalt), keyRounds, keyBytes)
}

// reportWrongSecret turns memberlist's complaint into a warning, now and then.
func (d *delegate) reportWrongSecret(line []byte) {
	_, source, found := bytes.Cut(line, []byte("no installed keys could decrypt the message from="))
	if last := d.warnedAt.Load(); found && (last == nil || time.Since(*last) > wrongSecretPause) {
		d.warnedAt.Store(new(time.Now()))
		d.logger.Warn("dropped a bus message that was not made with this node's cluster-secret", "from", string(bytes.TrimSpace(source)))
	}
}
