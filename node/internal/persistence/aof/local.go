package aof

import "github.com/slotd/slotd/node/internal/data/journal"

// Some changes to the data are no part of the journal, such as a writable
// replica's own. Later commands may depend on them, so the files must either
// hold them too, or say that those commands may fail when they are replayed.

// divergedAnnotation holds until a rewrite has replaced the file that has it.
const divergedAnnotation = "#DIVERGED\r\n"

// A Tolerant Replayer is told from where on a command may meet other data than it did when it ran.
type Tolerant interface{ ExpectFailures() }

// ExpectFailures notes that the commands from here on may fail when they are replayed.
func (l *Log) ExpectFailures() { l.AppendLocal(journal.NoDB, nil) }

// AppendLocal adds commands that ran in db to the files, but not to the journal's
// history. Their slots are locked. They reach the disk before any later write does.
func (l *Log) AppendLocal(db int, commands []byte) {
	if a := l.appender.Load(); a != nil {
		a.appendLocal(db, commands)
	}
}

func (a *appender) appendLocal(db int, commands []byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	out := a.latestLocked()
	if out.diverged && len(commands) == 0 {
		return
	}
	pos, streamDB := a.log.journal.Boundary()
	var text []byte
	if len(commands) > 0 {
		// The blank mark keeps the commands from counting as history, should the file end among them.
		text = append(journal.AppendSelect(Mark{Position: pos}.annotation(), db), commands...)
		streamDB = max(streamDB, 0)
	}
	// Even a command that is in the file can go otherwise: a replay sees the expired keys that a replica hides.
	text = out.appendMark(text, pos, streamDB, !out.diverged)
	out.diverged = true
	if last := len(out.inserts) - 1; last >= 0 && out.inserts[last].at == pos {
		out.inserts[last].bytes = append(out.inserts[last].bytes, text...)
	} else {
		out.inserts = append(out.inserts, insert{pos, text})
	}
}
