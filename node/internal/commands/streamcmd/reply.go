package streamcmd

import (
	"iter"
	"math"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/types/stream"
)

const unlimited = math.MaxInt

func replyID(w *resp.Writer, id stream.ID) {
	var text [stream.MaxIDLen]byte
	w.Bulk(id.Append(text[:0]))
}

func replyEntry(w *resp.Writer, e stream.Entry) {
	w.Array(2)
	replyContent(w, e)
}

// replyClaimed is replyEntry under CLAIM, which adds what was known of the last delivery.
func replyClaimed(w *resp.Writer, e stream.Entry, idleMs, deliveries int64) {
	w.Array(4)
	replyContent(w, e)
	w.Int64(idleMs)
	w.Int64(deliveries)
}

func replyContent(w *resp.Writer, e stream.Entry) {
	replyID(w, e.ID)
	w.Array(2 * e.Len())
	for field, value := range e.Pairs() {
		w.Bulk(field)
		w.Bulk(value)
	}
}

// replyEach writes an array of the first items, up to a limit of at least one.
func replyEach[T any](w *resp.Writer, items iter.Seq[T], limit int, reply func(*resp.Writer, T)) {
	start, n := w.Len(), 0
	for item := range items {
		reply(w, item)
		if n++; n == limit || w.Discarding() {
			break
		}
	}
	w.ArrayAt(start, n)
}

// replyOptional writes a number, or null if it is not known.
func replyOptional(w *resp.Writer, n int64, known bool) {
	if known {
		w.Int64(n)
	} else {
		w.Null()
	}
}
