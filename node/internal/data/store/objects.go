package store

import (
	"encoding/binary"

	"github.com/slotd/slotd/node/internal/data/types"
)

// objectList keeps a table's objects where the collector can see them, as an
// entry off the heap can hold only an index.
type objectList struct {
	items []types.Object
	holes []uint32
}

// objectRecord stands for an object in an entry: its index, then the size at
// which the store last counted it.
type objectRecord []byte

const objectRecordBytes = 12

func (r objectRecord) index() uint32 { return binary.LittleEndian.Uint32(r) }
func (r objectRecord) size() int64   { return int64(binary.LittleEndian.Uint64(r[4:])) }

func (e Entry) objectRecord() objectRecord { return e.block().value() }

// object returns the entry's Object or LongValue, or nil.
func (e Entry) object() types.Object {
	if !e.block().has(flagObject) {
		return nil
	}
	return e.table.objects.items[e.objectRecord().index()]
}

func (s *Store) addObject(t *table, record objectRecord, object types.Object) {
	if t.objects == nil {
		t.objects = new(objectList)
	}
	list := t.objects
	index := uint32(len(list.items))
	if n := len(list.holes); n > 0 {
		index, list.holes = list.holes[n-1], list.holes[:n-1]
		list.items[index] = object
	} else {
		list.items = append(list.items, object)
	}
	clear(record)
	binary.LittleEndian.PutUint32(record, index)
	s.countObject(record, object)
}

// countObject brings the store's total up to date with an object's size.
func (s *Store) countObject(record objectRecord, object types.Object) {
	if size := int64(object.Size()); size != record.size() {
		s.objectBytes.Add(size - record.size())
		binary.LittleEndian.PutUint64(record[4:], uint64(size))
	}
}

// dropObject leaves an object to the collector, so its size costs the caller nothing.
func (s *Store) dropObject(t *table, record objectRecord) {
	s.objectBytes.Add(-record.size())
	list := t.objects
	list.items[record.index()] = nil
	if list.holes = append(list.holes, record.index()); len(list.holes) == len(list.items) {
		t.objects = nil
	}
}
