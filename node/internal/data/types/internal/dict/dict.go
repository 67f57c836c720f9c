// Package dict holds the hashes and sets that Redis would keep in a hash table. They
// stay packed for as long as a packed.Indexed can hold them, and are a table.Table from then on.
package dict

import (
	"math/rand/v2"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
	"github.com/slotd/slotd/node/internal/data/types/internal/table"
)

// Dict is a reusable handle on a map from byte strings to byte strings. The slices
// that it returns are valid until it changes, and must not be passed to Set.
type Dict struct {
	inUse   bool
	large   *table.Table
	indexed packed.Indexed
}

// Load points the handle at a value if that is a dict, and reports whether it is.
func (d *Dict) Load(bytes []byte, object types.Object) bool {
	if object == nil && packed.LayoutOf(bytes) != packed.IndexedLayout {
		if d.inUse {
			d.inUse, d.large = false, nil
		}
		return false
	}
	d.inUse = true
	d.large, _ = object.(*table.Table)
	d.indexed.Load(bytes)
	return true
}

// Reset makes the handle an empty dict, which expects so many pairs.
func (d *Dict) Reset(pairs int) {
	if d.inUse, d.large = true, nil; pairs > packed.MaxIndexedPairs {
		d.large = table.NewFor(pairs)
	} else {
		d.indexed.Reset(pairs)
	}
}

// InUse reports whether the handle shows a dict. The methods below need it to.
func (d *Dict) InUse() bool { return d.inUse }

// EditInPlace lets changes go to the borrowed bytes, up to their capacity.
func (d *Dict) EditInPlace() { d.indexed.EditInPlace() }

// Object returns the table, or nil.
func (d *Dict) Object() types.Object {
	if d.large == nil {
		return nil
	}
	return d.large
}

// Bytes returns the stored form, or nil if there is an Object.
func (d *Dict) Bytes() []byte {
	if d.large != nil {
		return nil
	}
	return d.indexed.Bytes()
}

// Len returns the number of pairs.
func (d *Dict) Len() int {
	if d.large != nil {
		return d.large.Len()
	}
	return d.indexed.Len()
}

// Prefetch loads into the cache what looking up some keys will read.
func (d *Dict) Prefetch(keys [][]byte) {
	if d.large != nil && len(keys) > 1 {
		d.large.Prefetch(keys)
	}
}

// Get returns the value of a key.
func (d *Dict) Get(key []byte) (value []byte, found bool) {
	if d.large != nil {
		return d.large.Get(key)
	}
	index, value := d.indexed.Find(packed.Print(key), key)
	return value, index >= 0
}

// Set stores a copy of a pair and reports whether the key is new.
func (d *Dict) Set(key, value []byte) (added bool) {
	if d.large == nil {
		x, keyPrint := &d.indexed, packed.Print(key)
		switch index, _ := x.Find(keyPrint, key); {
		case index >= 0 && x.Replace(index, key, value):
			return false
		case index < 0 && x.Fits(1, len(key)+len(value)):
			x.Insert(x.Len(), keyPrint, key, value)
			return true
		}
		d.large = table.NewFor(x.Len())
		for i := range x.Len() {
			d.large.Set(x.At(i))
		}
	}
	return d.large.Set(key, value)
}

// Delete removes a key, which may point into the dict, and reports whether it was there.
func (d *Dict) Delete(key []byte) bool {
	if d.large != nil {
		return d.large.Delete(key)
	}
	index, _ := d.indexed.Find(packed.Print(key), key)
	if index >= 0 {
		d.indexed.Delete(index, index+1)
	}
	return index >= 0
}

// Each visits every pair until visit returns false.
func (d *Dict) Each(visit func(key, value []byte) bool) {
	if d.large != nil {
		d.large.Each(visit)
		return
	}
	for i := range d.indexed.Len() {
		if !visit(d.indexed.At(i)) {
			return
		}
	}
}

// Scan visits about count pairs and returns the next cursor, which is zero at the start
// and at the end. A key that is present for a whole scan is visited exactly once.
func (d *Dict) Scan(cursor uint64, count int, visit func(key, value []byte)) uint64 {
	if d.large != nil {
		return d.large.Scan(cursor, count, visit)
	}
	return d.indexed.Scan(cursor, count, visit)
}

// Random returns a uniformly chosen pair. There must be one.
func (d *Dict) Random() (key, value []byte) {
	if d.large != nil {
		return d.large.Random()
	}
	return d.indexed.At(rand.IntN(d.indexed.Len()))
}

// Sample visits n distinct pairs chosen uniformly, or all if there are fewer.
func (d *Dict) Sample(n int, visit func(key, value []byte)) {
	if d.large != nil {
		d.large.Sample(n, visit)
	} else {
		packed.Choose(n, d.indexed.Len(), func(i int) { visit(d.indexed.At(i)) })
	}
}
