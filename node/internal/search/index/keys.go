package index

import "hash/maphash"

// keyTable holds the documents' keys, and finds a document's number by its key. It goes by
// hashes, so that the collector has no pointers to follow.
type keyTable struct {
	names  docLists[byte]
	seed   maphash.Seed
	byHash map[uint64]uint32
	// collided has the keys whose hash was taken.
	collided map[string]uint32
}

func newKeyTable() keyTable {
	return keyTable{seed: maphash.MakeSeed(), byHash: map[uint64]uint32{}, collided: map[string]uint32{}}
}

func (t *keyTable) len() int { return len(t.byHash) + len(t.collided) }

func (t *keyTable) keyOf(id uint32) string { return string(t.names.get(id)) }

func (t *keyTable) find(key string) (id uint32, exists bool) {
	if id, exists = t.byHash[maphash.String(t.seed, key)]; !exists || string(t.names.get(id)) != key {
		id, exists = t.collided[key]
	}
	return id, exists
}

func (t *keyTable) add(key string, id uint32) {
	t.names.set(id, []byte(key))
	hash := maphash.String(t.seed, key)
	if _, taken := t.byHash[hash]; taken {
		t.collided[key] = id
	} else {
		t.byHash[hash] = id
	}
}

func (t *keyTable) remove(key string, id uint32) {
	t.names.set(id, nil)
	if _, collided := t.collided[key]; collided {
		delete(t.collided, key)
	} else {
		delete(t.byHash, maphash.String(t.seed, key))
	}
}
