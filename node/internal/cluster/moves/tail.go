package moves

import (
	"fmt"
	"io"
	"math"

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

	parser   resp.Parser
	unparsed []byte
	picked   []byte
	args     [][]byte
	indexes  []int
}

func (t *tail) Ready() <-chan struct{} { return t.reader.Ready() }

func (t *tail) Close() { t.reader.Close() }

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
	cmd := t.engine.Table.Resolve(args)
	if cmd == nil || cmd.Flags&spec.Write == 0 {
		return false, nil
	}
	// A cluster runs no command whose keys are in different slots.
	t.indexes = cmd.AppendKeyIndexes(t.indexes[:0], args)
	return len(t.indexes) > 0 && t.slots.Has(slots.ForKey(args[t.indexes[0]])), nil
}
