package journal

const (
	chunkBytes = 64 << 10
	// maxSpareChunks bounds the memory kept for reuse after a burst.
	maxSpareChunks = 16
)

// A chunk is a run of the journal. Its bytes never change once written, so a
// reader uses them without the lock.
type chunk struct {
	start Position
	data  []byte
	next  *chunk
	// abandoned marks a chunk that an ended reader may still be looking at,
	// which therefore must not be reused.
	abandoned bool
	// entry is where the first append that began in the chunk did.
	entry    entry
	hasEntry bool
}

// An entry is a point between two commands, with the database that is selected there.
type entry struct {
	pos Position
	db  int
}

// noteEntry precedes an append.
func (l *chunkList) noteEntry(db int) {
	if c := l.tail; !c.hasEntry {
		c.entry, c.hasEntry = entry{c.end(), db}, true
	}
}

func (c *chunk) end() Position { return c.start + Position(len(c.data)) }

// chunkList is the held part of the journal, oldest chunk first. It always has
// a tail, which has no capacity until the first append.
type chunkList struct {
	head, tail *chunk
	spare      []*chunk
}

func (l *chunkList) restart(pos Position) {
	l.head = &chunk{start: pos}
	l.tail = l.head
}

func (l *chunkList) end() Position { return l.tail.end() }

// fill copies as much of p as fits into the tail and returns the rest.
func (l *chunkList) fill(p []byte) []byte {
	data := l.tail.data
	n := copy(data[len(data):cap(data)], p)
	l.tail.data = l.tail.data[:len(data)+n]
	return p[n:]
}

func (l *chunkList) grow() {
	var c *chunk
	if last := len(l.spare) - 1; last >= 0 {
		c, l.spare[last] = l.spare[last], nil
		l.spare = l.spare[:last]
	} else {
		c = &chunk{data: make([]byte, 0, chunkBytes)}
	}
	c.start, c.hasEntry = l.end(), false
	l.tail.next = c
	l.tail = c
}

// releaseBefore drops the chunks that end before pos. One that ends exactly at
// pos stays, since a reader there may not have stepped to the next one yet.
func (l *chunkList) releaseBefore(pos Position) {
	for l.head != l.tail && l.head.end() < pos {
		c := l.head
		l.head, c.next = c.next, nil
		if !c.abandoned && cap(c.data) > 0 && len(l.spare) < maxSpareChunks {
			c.data = c.data[:0]
			l.spare = append(l.spare, c)
		}
	}
}

func (l *chunkList) find(pos Position) *chunk {
	c := l.head
	for c.end() < pos {
		c = c.next
	}
	return c
}

func (l *chunkList) memoryBytes() int64 {
	return int64(l.tail.start-l.head.start) + int64(cap(l.tail.data)+len(l.spare)*chunkBytes)
}
