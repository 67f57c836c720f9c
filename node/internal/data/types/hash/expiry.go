package hash

import (
	"bytes"
	"iter"
	"math/rand/v2"

	"github.com/slotd/slotd/node/internal/data/types"
)

// NoExpiry is the expiry time of a field that has none. Times are in Unix milliseconds.
const NoExpiry = 0

// MayExpire is false for a hash in which no field has an expiry time, unless one had.
func (h *Hash) MayExpire() bool { return h.expiry != nil }

// Update is Set that leaves the field its expiry time.
func (h *Hash) Update(field, value []byte) (added bool) {
	x := h.expiry
	if x == nil {
		return h.Set(field, value)
	}
	h.expiry = nil
	added = h.Set(field, value)
	h.expiry, x.changed = x, true
	return added
}

// ExpiresAt returns when a field expires, even if it is hidden.
func (h *Hash) ExpiresAt(field []byte) int64 {
	if h.expiry == nil {
		return NoExpiry
	}
	at, _ := h.expiry.times.Score(field)
	return int64(at)
}

// SetExpiry changes when a field, which exists, expires.
func (h *Hash) SetExpiry(field []byte, at int64) {
	switch {
	case at != NoExpiry:
		x := h.expiry
		if x == nil {
			x = h.wrap()
			x.times.Load(types.Value{}, &x.limits)
		}
		x.times.Add(field, float64(at))
		x.changed = true
	case h.expiry != nil:
		h.expiry.forget(field)
	}
}

func (x *expiry) forget(field []byte) {
	x.times.Remove(field)
	x.changed = true
}

// Expiring yields the fields that have an expiry time, the earliest first.
func (h *Hash) Expiring() iter.Seq2[[]byte, int64] {
	return func(yield func([]byte, int64) bool) {
		if h.expiry == nil {
			return
		}
		for field, at := range h.expiry.times.All() {
			if !yield(field, int64(at)) {
				return
			}
		}
	}
}

func (h *Hash) firstExpiry() int64 {
	for _, at := range h.Expiring() {
		return at
	}
	return NoExpiry
}

// HideExpired keeps the fields that expired before now from every method that reads but
// Len and ExpiresAt. It lasts until the next Load. The hash must not change meanwhile.
func (h *Hash) HideExpired(now int64) {
	if x := h.expiry; x != nil {
		x.now, x.hidden = now, x.times.CountBelow(float64(now), false)
	}
}

// Visible returns the number of fields that are not hidden.
func (h *Hash) Visible() int {
	if h.expiry == nil {
		return h.Len()
	}
	return h.Len() - h.expiry.hidden
}

func (h *Hash) hidesAny() bool { return h.expiry != nil && h.expiry.hidden > 0 }

func (h *Hash) hides(field []byte) bool {
	at := h.ExpiresAt(field)
	return at != NoExpiry && at < h.expiry.now
}

func (h *Hash) eachVisible(yield func(field, value []byte) bool) {
	h.each(func(field, value []byte) bool { return h.hides(field) || yield(field, value) })
}

func (h *Hash) scanVisible(cursor uint64, count int, visit func(field, value []byte)) uint64 {
	return h.scan(cursor, count, func(field, value []byte) {
		if !h.hides(field) {
			visit(field, value)
		}
	})
}

// randomVisible draws again while that takes few tries, and otherwise lists the fields once.
func (h *Hash) randomVisible() (field, value []byte) {
	x := h.expiry
	for x.hidden <= 3*h.Visible() {
		if field, value = h.random(); !h.hides(field) {
			return field, value
		}
	}
	if x.live == nil {
		for field, value := range h.eachVisible {
			x.live = append(x.live, [2][]byte{bytes.Clone(field), bytes.Clone(value)})
		}
	}
	pair := x.live[rand.IntN(len(x.live))]
	return pair[0], pair[1]
}

func (h *Hash) sampleVisible(n int, visit func(field, value []byte)) {
	left := h.Visible()
	if n < left/4 {
		for seen := make(map[string]bool, n); len(seen) < n; {
			if field, value := h.randomVisible(); !seen[string(field)] {
				seen[string(field)] = true
				visit(field, value)
			}
		}
		return
	}
	for field, value := range h.eachVisible {
		if rand.IntN(left) < n {
			visit(field, value)
			n--
		}
		left--
	}
}
