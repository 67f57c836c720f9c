package command

// readyKeys queues the keys that may satisfy blocked clients. A key stands in
// it once, or each write of a transaction would cost a pass over its waiters.
type readyKeys struct {
	keys   []dbKey
	taken  int
	queued map[dbKey]struct{}
}

func (r *readyKeys) any() bool { return len(r.keys) > 0 }

func (r *readyKeys) add(key dbKey) {
	if _, found := r.queued[key]; found {
		return
	}
	if r.queued == nil {
		r.queued = map[dbKey]struct{}{}
	}
	r.keys, r.queued[key] = append(r.keys, key), struct{}{}
}

// take removes the oldest key. The queue is not empty.
func (r *readyKeys) take() dbKey {
	key := r.keys[r.taken]
	delete(r.queued, key)
	if r.taken++; r.taken == len(r.keys) {
		clear(r.keys)
		r.keys, r.taken = r.keys[:0], 0
	}
	return key
}
