package spool

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestTheMemoryQueueWrapsWithinItsLimit(t *testing.T) {
	source := rand.NewChaCha8([32]byte{1})
	random, buffer := rand.New(source), make([]byte, pieceBytes)
	var q memoryQueue
	var model bytes.Buffer
	for range 400 {
		p := buffer[:min(random.IntN(pieceBytes), memoryBytes-q.unread)]
		_, _ = source.Read(p) // cannot fail
		q.add(p)
		model.Write(p)
		p = buffer[:random.IntN(pieceBytes/2)]
		if got := p[:q.take(p)]; !bytes.Equal(got, model.Next(len(p))) {
			t.Fatal("the bytes differ from those that were added")
		}
	}
	if q.allocated != memoryBytes {
		t.Errorf("a full queue has %d bytes", q.allocated)
	}
}
