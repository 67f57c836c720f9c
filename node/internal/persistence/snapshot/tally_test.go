package snapshot_test

import (
	"encoding/binary"
	"strconv"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// A tally is a counter, and a whole data type in one file. Its kind is the highest.
const tallyKind types.Kind = types.MaxKinds - 1

func tallyType() types.Descriptor {
	return types.Descriptor{
		Kind: tallyKind, Name: "tally", Encodings: []string{"int"},
		RDB: rdb.Module, Modules: []rdb.ModuleID{rdb.NewModuleID("test-taly", 1)},
		NewCodec: func(*types.Limits) types.Codec { return tallyCodec{} },
	}
}

func tallyValue(n int64) types.Value {
	return types.Value{Kind: tallyKind, Bytes: binary.LittleEndian.AppendUint64(nil, uint64(n))}
}

func tallyOf(v types.Value) int64 { return int64(binary.LittleEndian.Uint64(v.Bytes)) }

type tallyCodec struct{}

func (tallyCodec) Read(r *rdb.Reader) (types.Value, error) {
	f, err := r.ExpectModuleField(rdb.FieldSigned)
	return tallyValue(int64(f.Number)), err
}

func (tallyCodec) Write(w *rdb.Writer, v types.Value) {
	w.ModuleField(rdb.ModuleField{Kind: rdb.FieldSigned, Number: uint64(tallyOf(v))})
}

func (tallyCodec) Rebuild(w types.CommandWriter, v types.Value) {
	w.Command("TALLY.ADD", strconv.AppendInt(nil, tallyOf(v), 10))
}

func (tallyCodec) Digest(d *types.Digest, v types.Value) { d.Chain(v.Bytes) }

func tallyCommands() []engine.Spec {
	return []engine.Spec{
		{Name: "tally.add", Arity: 3, Flags: spec.Write | spec.DenyOOM, Keys: spec.FirstKey(spec.RW | spec.Update), Handler: tallyAdd},
		{Name: "tally.get", Arity: 2, Flags: spec.ReadOnly, Keys: spec.FirstKey(spec.RO | spec.Access), Handler: tallyGet},
	}
}

// readTally reads a missing key as zero.
func readTally(e store.Entry) (n, expiresAt int64, _ error) {
	switch {
	case !e.Exists():
		return 0, store.NoExpiry, nil
	case e.Kind() != tallyKind:
		return 0, 0, engine.ErrWrongType
	}
	return tallyOf(e.Value()), e.ExpiresAt(), nil
}

// TALLY.ADD key increment
func tallyAdd(c *engine.Call) error {
	increment, err := c.Int64(2)
	if err != nil {
		return err
	}
	n, expiresAt, err := readTally(c.Write(c.Arg(1)))
	if err != nil {
		return err
	}
	c.Set(c.Arg(1), tallyValue(n+increment), expiresAt)
	c.Changed(c.Arg(1), config.NotifyGeneric, "tally.add")
	c.Reply.OK()
	return nil
}

// TALLY.GET key
func tallyGet(c *engine.Call) error {
	n, _, err := readTally(c.Read(c.Arg(1)))
	if err != nil {
		return err
	}
	c.Reply.Int64(n)
	return nil
}
