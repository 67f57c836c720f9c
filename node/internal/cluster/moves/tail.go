package moves

import (
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

// tail implements migrate.Tail. It picks from the journal the writes to the moving slots.
// It leaves out MULTI and EXEC, as nobody can see the target's copy half way.
type tail struct {
	engine *engine.Engine
	slots  slots.Set
	reader *journal.Reader
	// endExport lets the journal take commands that straddle the move again.
	endExport func()
	// db is the journal's database where it is being read, and sentDB the target's.
	db, sentDB int

	parser   resp.Parser
	unparsed []byte
	picked   []byte
	args     [][]byte
	indexes  []int
}

func (t *tail) Ready() <-chan struct{} { return t.reader.Ready() }

// open starts at the journal's end. The caller runs exclusively.
func (t *tail) open(limit int64) (err error) {
	_, t.db = t.engine.Journal.Boundary()
	if t.reader, err = t.engine.Journal.NewReader(t.engine.Journal.End(), limit); err == nil {
		t.endExport = t.engine.Export(&t.slots)
	}
	return err
}

func (t *tail) Close() {
	t.reader.Close()
	t.endExport()
}

// Forward writes out what had been journaled when it was called.
func (t *tail) Forward(out io.Writer) error {
	t.parser.MaxBulk = math.MaxInt32
	for end := t.engine.Journal.End(); ; {
		data, err := t.reader.Peek()
		if err != nil {
			return fmt.Errorf("cannot follow the writes (see the replica class of client-output-buffer-limit): %w", err)
		}
		if t.reader.Position() >= end {
			return nil
		}
		t.unparsed = append(t.unparsed, data...)
		t.reader.Advance(len(data))
		if err := t.pick(); err != nil {
			return err
		}
		if _, err := out.Write(t.picked); err != nil {
			return err
		}
	}
}

func (t *tail) pick() error {
	t.picked = t.picked[:0]
	rest := t.unparsed
	for len(rest) > 0 {
		args, length, err := t.parser.Parse(rest, t.args[:0])
		if err != nil {
			return err
		}
		if length == 0 {
			break
		}
		t.args = args
		wanted, err := t.concerns(args)
		if err != nil {
			return err
		}
		if wanted && t.sentDB != t.db {
			t.picked, t.sentDB = journal.AppendSelect(t.picked, t.db), t.db
		}
		if wanted {
			t.picked = append(t.picked, rest[:length]...)
		}
		rest = rest[length:]
	}
	if len(rest) < len(t.unparsed) {
		t.unparsed = append(t.unparsed[:0], rest...)
	}
	return nil
}

func (t *tail) concerns(args [][]byte) (bool, error) {
	if engine.Is(args[0], "FLUSHALL") || engine.Is(args[0], "FLUSHDB") {
		return false, errFlushed
	}
	if engine.Is(args[0], "SELECT") {
		var err error
		t.db, err = strconv.Atoi(string(args[len(args)-1]))
		return false, err
	}
	cmd := t.engine.Table.Resolve(args)
	if cmd == nil || cmd.Flags&spec.Write == 0 {
		return false, nil
	}
	// The engine journals no command that has keys on both sides of a move.
	t.indexes = cmd.AppendKeyIndexes(t.indexes[:0], args)
	return len(t.indexes) > 0 && t.slots.Has(slots.ForKey(args[t.indexes[0]])), nil
}
