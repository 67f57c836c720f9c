package list

import "slices"

const (
	// chunkBytes bounds a chunk's elements, unless it holds only one.
	chunkBytes       = 8 << 10
	chunkHeaderBytes = 48 // the size of a chunk
)

// chunk holds its elements in buffer[head:], with free room on either side.
type chunk struct {
	buffer     []byte
	head       int
	count      int
	generation uint64
}

func (c *chunk) run() run { return c.buffer[c.head:] }

func (c *chunk) used() int { return len(c.buffer) - c.head }

func (c *chunk) size() int { return chunkHeaderBytes + cap(c.buffer) }

func (c *chunk) fits(size int) bool { return c.used()+size <= chunkBytes }

// open makes a gap of size bytes at an offset in the run, and returns it.
func (c *chunk) open(at, size int) []byte {
	towardsHead := at < c.used()-at
	if towardsHead && c.head < size || !towardsHead && cap(c.buffer)-len(c.buffer) < size {
		c.makeRoom(size, towardsHead)
	}
	if towardsHead {
		c.head -= size
		copy(c.buffer[c.head:], c.buffer[c.head+size:][:at])
	} else {
		c.buffer = c.buffer[:len(c.buffer)+size]
		copy(c.buffer[c.head+at+size:], c.buffer[c.head+at:])
	}
	return c.buffer[c.head+at:][:size]
}

// makeRoom moves the run so that one side has size bytes free. The other side
// gets a share of what is left over, or pushing to both ends in turn would move
// the run every time.
func (c *chunk) makeRoom(size int, atHead bool) {
	elements, buffer := c.run(), c.buffer
	need := len(elements) + size
	if need > cap(buffer) {
		buffer = allocate(min(2*need, chunkBytes))
	}
	spare := cap(buffer) - need
	c.head = spare / 8
	if atHead {
		c.head = size + spare - spare/8
	}
	c.buffer = buffer[:c.head+len(elements)]
	copy(c.buffer[c.head:], elements)
}

// close removes the bytes between two offsets in the run.
func (c *chunk) close(from, to int) {
	elements := c.run()
	if from < len(elements)-to {
		copy(elements[to-from:], elements[:from])
		c.head += to - from
	} else {
		copy(elements[from:], elements[to:])
		c.buffer = c.buffer[:len(c.buffer)-(to-from)]
	}
}

// trim gives up the free room.
func (c *chunk) trim() { c.buffer, c.head = slices.Clone(c.run()), 0 }

// allocate returns a buffer with the capacity that the allocator really gives.
func allocate(size int) []byte { return slices.Grow([]byte(nil), size) }
