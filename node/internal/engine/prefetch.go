package engine

import (
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// maxLoneRequestBytes is the longest read that is taken for a single request. A pipeline prefetches its own keys.
const maxLoneRequestBytes = 160

// Prefetch implements connection.Prefetcher. A read that is no request, as on a TLS connection, only fails to parse.
func (w *Worker) Prefetch(reads []connection.Read) {
	if !w.engine.HoldsData() {
		return
	}
	b, db := &w.batch, 0
	b.keys = b.keys[:0]
	for _, read := range reads {
		s, ok := read.Session.(*session)
		if !ok || len(read.Input) == 0 || len(read.Input) > maxLoneRequestBytes || read.Input[0] != '*' {
			continue
		}
		parser := resp.Parser{MaxBulk: maxLoneRequestBytes}
		if b.args, _, _ = parser.Parse(read.Input, b.args[:0]); len(b.args) < 2 {
			continue
		}
		if cmd := b.lookUp(w.engine.Table, b.args); cmd != nil && cmd.SoleKey() != 0 && cmd.SoleKey() < len(b.args) {
			b.keys, db = append(b.keys, w.engine.Store.Key(b.args[cmd.SoleKey()])), s.DB
		}
	}
	if len(b.keys) > 1 {
		w.gate.Enter()
		w.engine.Store.DB(db).Prefetch(b.keys)
		w.gate.Leave()
	}
}
