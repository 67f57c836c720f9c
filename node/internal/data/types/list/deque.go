package list

import "slices"

// deque holds bytes in buffer[head:], with free room on either side.
type deque struct {
	buffer []byte
	head   int
}

func dequeOf(bytes []byte) deque { return deque{buffer: slices.Clone(bytes)} }

func (d *deque) bytes() []byte { return d.buffer[d.head:] }

func (d *deque) len() int { return len(d.buffer) - d.head }

// reset empties the deque, which is to grow at its head or at its tail.
func (d *deque) reset(atHead bool) {
	if d.head = 0; atHead {
		d.head = cap(d.buffer)
	}
	d.buffer = d.buffer[:d.head]
}

// open makes a gap of size bytes at an offset, and returns it. The deque is not expected to grow beyond limit.
func (d *deque) open(at, size, limit int) []byte {
	used := d.len()
	towardsHead := at < used-at || used == 0 && d.head > 0
	if towardsHead && d.head < size || !towardsHead && cap(d.buffer)-len(d.buffer) < size {
		d.makeRoom(size, limit, towardsHead)
	}
	if towardsHead {
		if d.head -= size; at > 0 {
			copy(d.buffer[d.head:], d.buffer[d.head+size:][:at])
		}
	} else if d.buffer = d.buffer[:len(d.buffer)+size]; at < used {
		copy(d.buffer[d.head+at+size:], d.buffer[d.head+at:])
	}
	return d.buffer[d.head+at:][:size]
}

// makeRoom moves the bytes so that one side has size bytes free. The other side
// gets a share of what is left over, or pushing to both ends in turn would move
// them every time.
func (d *deque) makeRoom(size, limit int, atHead bool) {
	const leastGrowth = 32
	bytes, buffer := d.bytes(), d.buffer
	need := len(bytes) + size
	if need > cap(buffer) {
		buffer = allocate(max(need, min(need+need/4+leastGrowth, limit)))
	}
	spare := cap(buffer) - need
	d.head = spare / 8
	if atHead {
		d.head = size + spare - spare/8
	}
	d.buffer = buffer[:d.head+len(bytes)]
	copy(d.buffer[d.head:], bytes)
}

// close removes the bytes between two offsets.
func (d *deque) close(from, to int) {
	switch bytes := d.bytes(); {
	case to == len(bytes):
		d.buffer = d.buffer[:d.head+from]
	case from == 0:
		d.head += to
	case from < len(bytes)-to:
		copy(bytes[to-from:], bytes[:from])
		d.head += to - from
	default:
		copy(bytes[from:], bytes[to:])
		d.buffer = d.buffer[:len(d.buffer)-(to-from)]
	}
}

// allocate returns a buffer with the capacity that the allocator really gives.
func allocate(size int) []byte { return slices.Grow([]byte(nil), size) }
