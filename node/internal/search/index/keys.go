package index

import "hash/maphash"

// keyTable finds a document's number by its key. It goes by hashes, so that the collector has no pointers to follow.
type keyTable struct {
	seed   maphash.Seed
	byHash map[uint64]uint32
	// collided has the keys whose hash was taken.
	collided map[string]uint32
}

func newKeyTable() keyTable {
	return keyTable{maphash.MakeSeed(), map[uint64]uint32{}, map[string]uint32{}}
}

func (t *keyTable) len() int { return len(t.byHash) + len(t.collided) }

func (t *keyTable) find(key string, docs []document) (id uint32, exists bool) {
	if id, exists = t.byHash[maphash.String(t.seed, key)]; !exists || docs[id].key != key {
		id, exists = t.collided[key]
	}
	return id, exists
}

func (t *keyTable) add(key string, id uint32) {
	hash := maphash.String(t.seed, key)
	if _, taken := t.byHash[hash]; taken {
		t.collided[key] = id
	} else {
		t.byHash[hash] = id
	}
}

func (t *keyTable) remove(key string) {
	if _, collided := t.collided[key]; collided {
		delete(t.collided, key)
	} else {
		delete(t.byHash, maphash.String(t.seed, key))
	}
}
