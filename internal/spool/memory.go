package spool

const blockBytes = 64 << 10

// memoryQueue is the part of a spool that is in memory: a ring of blocks, each made
// on first use. A buffer that doubled would take four times as much, with its garbage.
type memoryQueue struct {
	blocks        [memoryBytes / blockBytes][]byte
	start, unread int
	allocated     int
}

// add queues p, which fits.
func (q *memoryQueue) add(p []byte) {
	for len(p) > 0 {
		at := (q.start + q.unread) % memoryBytes
		block := &q.blocks[at/blockBytes]
		if *block == nil {
			*block, q.allocated = make([]byte, blockBytes), q.allocated+blockBytes
		}
		n := copy((*block)[at%blockBytes:], p)
		p, q.unread = p[n:], q.unread+n
	}
}

func (q *memoryQueue) take(p []byte) (taken int) {
	for p = p[:min(len(p), q.unread)]; taken < len(p); {
		n := copy(p[taken:], q.blocks[q.start/blockBytes][q.start%blockBytes:])
		taken, q.start = taken+n, (q.start+n)%memoryBytes
	}
	if q.unread -= taken; q.unread == 0 {
		q.start = 0 // so a reader that keeps up needs only the first blocks
	}
	return taken
}
