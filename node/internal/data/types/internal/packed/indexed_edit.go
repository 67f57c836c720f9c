package packed

import "encoding/binary"

// Fits reports whether x can take so many more pairs, and bytes of keys and values.
func (x *Indexed) Fits(pairs, textBytes int) bool {
	return x.Len()+pairs <= MaxIndexedPairs &&
		x.recordBytes()-x.deadBytes()+textBytes+maxLengthBytes <= MaxIndexedBytes
}

// Insert adds a pair that Fits, so that it has the given index.
func (x *Indexed) Insert(index int, keyPrint uint16, key, value []byte) {
	last := x.Len()
	if last == x.capacity {
		x.rebuild(min(last+last/4+2, MaxIndexedPairs))
	}
	x.appendRecord(last, key, value, 1)
	binary.LittleEndian.PutUint16(x.prints()[2*last:], keyPrint)
	x.Move(last, index)
}

// appendRecord writes a record for an index, and adds delta to the count.
func (x *Indexed) appendRecord(index int, key, value []byte, delta int) {
	var lengths [maxLengthBytes]byte
	n := binary.PutUvarint(lengths[:], uint64(len(key)))
	n += binary.PutUvarint(lengths[n:], uint64(len(value)))
	end := len(x.body())
	room := x.buffer.Splice(end, end, n+len(key)+len(value), delta)
	copy(room, lengths[:n])
	copy(room[n:], key)
	copy(room[n+len(key):], value)
	binary.LittleEndian.PutUint16(x.body()[x.offsetsAt()+2*index:], uint16(end-x.recordsAt()))
}

// Replace gives the pair with an index, whose key is given, another value. It
// reports false, and does nothing, if that does not fit.
func (x *Indexed) Replace(index int, key, value []byte) bool {
	at, keyAt, valueAt, end := x.locate(index)
	if end-valueAt == len(value) {
		copy(x.buffer.Edit()[valueAt:], value)
		return true
	}
	if !x.Fits(0, len(key)+len(value)-(end-keyAt)) {
		return false
	}
	x.dropRecord(at, end)
	x.appendRecord(index, key, value, 0)
	x.tidy()
	return true
}

// Move gives a pair another index, and shifts those in between.
func (x *Indexed) Move(from, to int) {
	if from == to {
		return
	}
	body := x.buffer.Edit()
	moveEntry(body[printsAt:], 2*from, 2*to)
	moveEntry(body[x.offsetsAt():], 2*from, 2*to)
}

// moveEntry moves two bytes of a column from one offset to another.
func moveEntry(column []byte, from, to int) {
	moved := binary.LittleEndian.Uint16(column[from:])
	if from < to {
		copy(column[from:to], column[from+2:])
	} else {
		copy(column[to+2:], column[to:from])
	}
	binary.LittleEndian.PutUint16(column[to:], moved)
}

// Delete removes the pairs with indexes in [from, to).
func (x *Indexed) Delete(from, to int) {
	for i := to - 1; i >= from; i-- {
		at, _, _, end := x.locate(i)
		x.dropRecord(at, end)
	}
	body := x.buffer.Edit()
	prints, offsets := x.prints(), body[x.offsetsAt():][:2*x.Len()]
	copy(prints[2*from:], prints[2*to:])
	copy(offsets[2*from:], offsets[2*to:])
	x.buffer.Splice(0, 0, 0, from-to)
	x.tidy()
}

func (x *Indexed) dropRecord(at, end int) {
	if end == len(x.body()) {
		x.buffer.Splice(at, end, 0, 0)
	} else {
		binary.LittleEndian.PutUint16(x.buffer.Edit()[2:], uint16(x.deadBytes()+end-at))
	}
}

// tidy gives back what removals have left unused, once that pays for the work.
func (x *Indexed) tidy() {
	const worthwhileBytes, worthwhilePairs = 64, 16
	if x.deadBytes() > max(x.recordBytes()/4, worthwhileBytes) || x.capacity > 2*x.Len()+worthwhilePairs {
		x.rebuild(min(x.capacity, x.Len()+x.Len()/8+1))
	}
}

// rebuild gives the index another capacity, and leaves the dead records out.
func (x *Indexed) rebuild(capacity int) {
	old, offsetsAt, recordsAt := x.body(), printsAt+2*capacity, printsAt+4*capacity
	size := recordsAt + x.recordBytes() - x.deadBytes()
	if size > cap(x.scratch) {
		x.scratch = make([]byte, size+size/2)
	}
	body := x.scratch[:size]
	binary.LittleEndian.PutUint32(body, uint32(capacity))
	copy(body[printsAt:], x.prints())
	if x.deadBytes() == 0 {
		copy(body[offsetsAt:], old[x.offsetsAt():][:2*x.Len()])
		copy(body[recordsAt:], old[x.recordsAt():])
	} else {
		for i, offset := 0, 0; i < x.Len(); i++ {
			at, _, _, end := x.locate(i)
			binary.LittleEndian.PutUint16(body[offsetsAt+2*i:], uint16(offset))
			offset += copy(body[recordsAt+offset:], old[at:end])
		}
	}
	copy(x.buffer.Splice(0, len(old), size, 0), body)
	x.capacity = capacity
}
