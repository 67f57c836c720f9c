package server

import (
	"os"
	"slices"
	"sync"

	"github.com/slotd/slotd/node/internal/network/connection"
)

// backlog is output that a goroutine writes, through a duplicate of the
// descriptor, as the client makes room for it.
type backlog struct {
	client *connection.State
	socket *os.File // nil until the writer starts
	cipher *cipher  // nil without TLS
	sealed []byte   // is encrypted already, and goes before the chunks

	mu      sync.Mutex
	chunks  [][]byte
	drained bool
}

// add queues output, or a copy unless it may keep it. It reports false if the
// writer has finished, so that output can go straight to the socket.
func (b *backlog) add(output []byte, keep bool) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.drained {
		return false
	}
	b.client.AddOutput(len(output))
	last := len(b.chunks) - 1
	switch {
	case keep:
		b.chunks = append(b.chunks, output)
	case last >= 0 && len(b.chunks[last])+len(output) <= backlogChunkBytes:
		b.chunks[last] = append(b.chunks[last], output...)
	default:
		b.chunks = append(b.chunks, append([]byte(nil), output...))
	}
	return true
}

func (b *backlog) next() []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.drained = len(b.chunks) == 0; b.drained {
		return nil
	}
	chunk := b.chunks[0]
	b.chunks[0], b.chunks = nil, b.chunks[1:]
	return chunk
}

func (b *backlog) isDrained() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.drained
}

func (b *backlog) write() error {
	defer b.socket.Close()
	if err := b.transmit(b.sealed, len(b.sealed)); err != nil {
		return err
	}
	for chunk := b.next(); chunk != nil; chunk = b.next() {
		for piece := range slices.Chunk(chunk, backlogWriteBytes) {
			queued := len(piece)
			if b.cipher != nil {
				var err error
				if b.sealed, err = b.cipher.seal(b.sealed, piece); err != nil {
					return err
				}
				piece = b.sealed
			}
			if err := b.transmit(piece, queued); err != nil {
				return err
			}
		}
	}
	return nil
}

// transmit writes data, which stands for so many queued bytes.
func (b *backlog) transmit(data []byte, queued int) error {
	if queued == 0 {
		return nil
	}
	if _, err := b.socket.Write(data); err != nil {
		return err
	}
	b.client.AddOutput(-queued)
	b.client.NoteSent()
	return nil
}

// abandon makes the writer fail.
func (b *backlog) abandon() {
	if b.socket != nil {
		_ = b.socket.Close() // the writer may have closed it first
	}
}
