package engine

import (
	"strconv"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/slots"
)

const (
	multiCommand = "*1\r\n$5\r\nMULTI\r\n"
	execCommand  = "*1\r\n$4\r\nEXEC\r\n"
)

// LocalLog is the AOF, for the changes that the journal does not take.
type LocalLog interface {
	On() bool
	// AppendLocal takes what a replica changes of its own accord, while the slots are locked.
	AppendLocal(db int, commands []byte)
	// ExpectFailures says that later commands may depend on a change that is logged nowhere.
	ExpectFailures()
	// Restart keeps the journal out of the files until they have been rewritten.
	Restart()
}

// effects collects what a request adds to the journal, which takes it as one
// piece before the locks are released. More than one command make a transaction.
type effects struct {
	encoded     []byte // starts with multiCommand
	count       int
	firstDB, db int
	flushes     bool // some of the commands empty a database
}

// next prepares for one more command, which the caller appends to encoded.
func (f *effects) next(db int) {
	if f.count++; f.count == 1 {
		f.encoded, f.firstDB, f.db = append(f.encoded[:0], multiCommand...), db, db
	}
	f.selectDB(db)
}

func (f *effects) selectDB(db int) {
	if db != f.db {
		f.encoded, f.db = journal.AppendSelect(f.encoded, db), db
	}
}

func (f *effects) add(db int, name string, args ...[]byte) {
	f.next(db)
	f.encoded = resp.AppendBulk(resp.AppendArray(f.encoded, 1+len(args)), name)
	for _, arg := range args {
		f.encoded = resp.AppendBulk(f.encoded, arg)
	}
}

func (w *Worker) flushEffects() {
	f := &w.effects
	if f.count == 0 {
		return
	}
	if f.flushes {
		f.flushes = false
		defer w.journalAs(journal.ByFlush)()
	}
	switch f.count {
	case 1:
		w.journal(f.firstDB, f.encoded[len(multiCommand):])
	default:
		f.selectDB(f.firstDB)
		f.encoded = append(f.encoded, execCommand...)
		w.journal(f.firstDB, f.encoded)
	}
	if f.count = 0; cap(f.encoded) > connection.MaxKeptBytes {
		f.encoded = nil
	}
}

func (w *Worker) journal(db int, commands []byte) {
	if w.engine.logsLocally() {
		w.engine.aof.AppendLocal(db, commands)
	} else if !w.group.stage(db, commands) {
		w.journalGroup()
		w.appendToJournal(db, commands)
	}
}

func (e *Engine) logsLocally() bool { return e.IsReplica() && e.aof != nil && e.aof.On() }

func (w *Worker) appendToJournal(db int, commands []byte) {
	w.written = max(w.written, w.engine.Journal.AppendAs(w.author, db, commands))
}

// JournalAsMove journals the effects so far as part of a key-by-key move, if the key's slot is in one.
func (c *Call) JournalAsMove(key []byte) {
	w := c.worker
	if router := w.engine.Router; router != nil && c.parent == nil && !router.ServedSlots().Has(slots.ForKey(key)) {
		w.journalGroup()
		defer w.journalAs(journal.ByMove)()
		w.flushEffects()
		w.journalGroup()
	}
}

// journalAs gives the worker's appends an author until restore is called.
func (w *Worker) journalAs(author journal.Author) (restore func()) {
	before := w.author
	w.author = author
	return func() { w.author = before }
}

// JournalAsMoves is for a worker that runs nothing but an atomic move's commands.
func (w *Worker) JournalAsMoves() { w.author = journal.ByMove }

// journalOwnChange records that a key or a field has expired or been evicted. That is no
// part of the running command, so it joins a transaction only to stay in order.
func (w *Worker) journalOwnChange(db int, command string, args ...[]byte) {
	if !w.engine.Journal.Active() && !w.engine.logsLocally() {
		return
	}
	if w.effects.add(db, command, args...); w.effects.count == 1 {
		w.flushEffects()
	}
}

// Journaling reports whether anything reads the journal, for a handler that
// would have to work to prepare what it propagates.
func (c *Call) Journaling() bool {
	e := c.worker.engine
	return e.Journal.Active() || c.flags&spec.Write != 0 && e.logsLocally() && c.Client != nil && !c.Client.Replay
}

// Propagate journals a command in place of the one that was sent. It may be
// called several times, and the commands then take effect together.
func (c *Call) Propagate(name string, args ...[]byte) {
	if c.propagated = true; c.Journaling() {
		if !c.journaled && len(c.keys) > 1 {
			// A destination that turned out later to have expired would have its
			// deletion journaled after the effect that fills it.
			for _, key := range c.keys {
				c.find(key)
			}
		}
		if c.straddle != nil && c.withholds(name, args) {
			return
		}
		c.journaled = true
		c.worker.effects.add(c.dbIndex, name, args...)
	}
}

// completeEffects follows the handler.
func (c *Call) completeEffects() {
	if c.changed && !c.propagated {
		c.PropagateVerbatim()
	}
	if c.straddle != nil {
		c.restate()
	}
}

// JournalNow journals the effects of the transaction so far, for a command that
// changes what the journal takes.
func (c *Call) JournalNow() { c.worker.flushEffects() }

// PropagateNothing keeps the command that was sent out of the journal, although it changed a key.
func (c *Call) PropagateNothing() { c.propagated = true }

// PropagateVerbatim journals the command as it was sent, once the handler has
// done all else. A command that calls Changed need not ask for this.
func (c *Call) PropagateVerbatim() {
	if c.propagated = true; !c.Journaling() || c.straddle != nil && c.withholds(string(c.Args[0]), c.Args[1:]) {
		return
	}
	c.journaled = true
	w := c.worker
	if w.effects.count == 0 && !w.effects.flushes && c.parent == nil && len(c.raw) > 0 && c.raw[0] == '*' && !c.renamed {
		w.journal(c.dbIndex, c.raw)
		return
	}
	w.effects.next(c.dbIndex)
	w.effects.encoded = resp.AppendCommand(w.effects.encoded, c.Args...)
}

// IntArg formats a number, for Propagate or as a value. It lasts for the call.
func (c *Call) IntArg(n int64) []byte { return strconv.AppendInt(c.Scratch(20), n, 10) }

// FloatArg is IntArg for a float.
func (c *Call) FloatArg(f float64) []byte { return number.AppendFloat(c.Scratch(32), f) }
