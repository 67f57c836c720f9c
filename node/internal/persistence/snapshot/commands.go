package snapshot

import (
	"bufio"
	"context"
	"io"

	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine/encoder"
)

// WriteCommands writes commands that build the snapshot's keys, though not its
// function libraries, on a node that lacks them. Large keys come in pieces.
func (s *Snapshot) WriteCommands(ctx context.Context, out io.Writer) error {
	buffered := bufio.NewWriterSize(yieldingWriter{ctx, out, &s.pacer}, 256<<10)
	keys := encoder.New(buffered, s.types.Codecs(&s.config.Limits))
	db := journal.NoDB
	err := s.each(ctx, func(record *store.Record) error {
		if record.DB != db {
			db = record.DB
			_, _ = buffered.Write(journal.AppendSelect(buffered.AvailableBuffer(), db)) // its error sticks
		}
		if err := keys.WriteKey(record.Key, record.Value, record.ExpiresAt); err != nil {
			return keyError(record, err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return buffered.Flush()
}
