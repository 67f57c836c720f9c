package snapshot_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// BenchmarkStrings saves and loads a million values of 256 random letters. As
// Redis's files do, the foreign one has its keys in no order of slot.
func BenchmarkStrings(b *testing.B) {
	var foreign, own bytes.Buffer
	w, random, noise := rdb.NewWriter(&foreign, rdb.Options{}), rand.NewChaCha8([32]byte{}), make([]byte, 192)
	for i := range 1_000_000 {
		_, _ = random.Read(noise)
		w.Key(0, fmt.Appendf(nil, "key:%012d", i), rdb.String, rdb.NoExpiry)
		w.String(base64.StdEncoding.AppendEncode(nil, noise))
	}
	must(b, w.Close())

	e := nodetest.Start(b).Engine
	load := func(file *bytes.Buffer) {
		r, err := rdb.NewReader(bytes.NewReader(file.Bytes()))
		must(b, err)
		data, err := snapshot.Load(e, r, snapshot.KeepExpired)
		must(b, err)
		worker := e.NewWorker()
		defer worker.Close()
		worker.Do(spec.Exclusive, data.Install)
	}
	save := func(out io.Writer) {
		s, err := snapshot.Take(b.Context(), e, func(snapshot.Aux) {})
		must(b, err)
		defer s.Close()
		must(b, s.WriteRDB(b.Context(), out))
	}
	load(&foreign)
	own.Grow(foreign.Len() + 4096)
	save(&own)
	for name, work := range map[string]func(){
		"save":         func() { save(io.Discard) },
		"load own":     func() { load(&own) },
		"load foreign": func() { load(&foreign) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				work()
			}
		})
	}
}
