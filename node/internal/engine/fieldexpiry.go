package engine

import (
	"bytes"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/hash"
)

// The fields of a hash expire as keys do. Only a primary deletes them, and journals that
// as HDEL. Until then they are hidden from clients, while the journal's commands see them.

// One step deletes so many fields, or so many bytes of their names, however many have expired.
const (
	maxDroppedFields = 128
	maxDroppedBytes  = 256 << 10
)

// hasExpiredFields is for an entry that exists.
func (c *Call) hasExpiredFields(e store.Entry) bool {
	return e.HasExpiringFields() && !c.SeesExpired() && c.Now() > e.Value().FirstExpiry()
}

// HideExpiredFields is for a handle that has been loaded from an entry.
func (c *Call) HideExpiredFields(h *hash.Hash) {
	if !c.SeesExpired() {
		h.HideExpired(c.Now())
	}
}

// expireForReading deletes some of a key's expired fields if the node may, and has its handle hide the rest.
func (c *Call) expireForReading(name []byte, h *hash.Hash) {
	e := c.DB().Find(c.key(name))
	if !c.hasExpiredFields(e) {
		return
	}
	if c.worker.engine.mode.Load().mayDropKeys() && !c.Config.ImportMode && c.findOpened(name) == nil {
		var left types.Value
		if e = c.dropFields(e, c.expiredFields(e)); e.Exists() {
			left = e.Value()
		}
		h.Load(left, &c.Config.Limits)
	}
	c.HideExpiredFields(h)
}

// WriteHash opens a hash for writing, once in a call. The command may read or change only every
// stride-th of fields. Those that have expired are deleted first, so that it has the same effect on a replica.
func (c *Call) WriteHash(name []byte, fields [][]byte, stride int) (*hash.Hash, error) {
	h, err := c.worker.handles.hashes.open(c, name, types.Hash)
	if err != nil || !h.MayExpire() {
		return h, err
	}
	e := c.findOpened(name).entry
	if !e.Exists() || !c.hasExpiredFields(e) {
		return h, nil
	}
	var expired [][]byte
	if !c.worker.engine.IsReplica() && !c.Config.ImportMode {
		expired = c.expiredFields(e)
	}
	for i := 0; i < len(fields); i += stride {
		if at := h.ExpiresAt(fields[i]); at != hash.NoExpiry && c.Now() > at {
			expired = append(expired, fields[i])
		}
	}
	c.close(name)
	c.dropFields(e, expired)
	return c.worker.handles.hashes.open(c, name, types.Hash)
}

// inspectHash returns a handle that lasts until the next call, or that of dropFields.
func (c *Call) inspectHash(e store.Entry) *hash.Hash {
	handles := &c.worker.handles
	handles.lent, handles.inspecting = true, true
	handles.inspected.Load(e.Value(), &c.Config.Limits)
	return &handles.inspected
}

// expiredFields returns one step's worth of a hash's expired fields.
func (c *Call) expiredFields(e store.Entry) (expired [][]byte) {
	size := 0
	for field, at := range c.inspectHash(e).Expiring() {
		if c.Now() <= at || len(expired) == maxDroppedFields || size > maxDroppedBytes {
			break
		}
		expired, size = append(expired, bytes.Clone(field)), size+len(field)
	}
	return expired
}

// dropFields deletes fields on the node's own account, and returns what is left of the entry.
func (c *Call) dropFields(e store.Entry, fields [][]byte) store.Entry {
	if len(fields) == 0 {
		return e
	}
	w, key := c.worker, e.Key()
	key.Name = bytes.Clone(key.Name)
	c.DB().Preserve(e)
	h, args := c.inspectHash(e), [][]byte{key.Name}
	for _, field := range fields {
		if h.Delete(field) {
			args = append(args, field)
		}
	}
	w.journalOwnChange(c.dbIndex, "HDEL", args...)
	emptied := h.Len() == 0
	if emptied {
		w.store.Delete(c.DB(), e)
		e = store.Entry{}
	} else {
		e = w.store.Replace(c.DB(), e, h.Value(), e.ExpiresAt())
	}
	w.changes++
	w.stats.ExpiredFields += int64(len(args) - 1)
	if c.observed() {
		c.observeKey(&KeyChange{DB: c.dbIndex, Key: key, Cause: ByExpiry, emptied: emptied, class: config.NotifyHash, event: "hexpired"})
	}
	return e
}

// SetFieldExpiry gives a field of an opened hash an expiry time. AdmitFieldExpiry has allowed that.
func (c *Call) SetFieldExpiry(name []byte, h *hash.Hash, field []byte, expiresAt int64) {
	// A replica keeps a field whose time has passed, and to a hash zero means no time.
	expiresAt = max(expiresAt, 1)
	h.SetExpiry(field, expiresAt)
	c.noteFieldExpiry(name, field, expiresAt)
}

// CountExpiredFields counts fields that a command has deleted for a time that had passed.
func (c *Call) CountExpiredFields(n int) { c.worker.stats.ExpiredFields += int64(n) }
