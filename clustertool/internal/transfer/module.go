package transfer

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
)

// The value of a module travels as the payload of RESTORE. Only the servers know
// what its fields mean.

const (
	// maxPayloadBytes is the default of proto-max-bulk-len, and the longest payload that is held in memory.
	maxPayloadBytes = 512 << 20
	// A sample is shorter than any server's limit on an argument.
	maxSampleBytes = 512 << 10
	maxSamples     = 64
)

// copyModuleValue writes the value that r is placed at.
func (s *sink) copyModuleValue(r *rdb.Reader, key string) (err error) {
	if s.maxArgument == 0 {
		if s.maxArgument, err = s.askMaxArgument(2); err != nil { // the rest of the batch shares the buffer
			return err
		}
		s.maxArgument = min(s.maxArgument, maxPayloadBytes)
	}
	out := payloadWriter{sink: s, key: key}
	if err := r.CopyModulePayload(&out); err != nil {
		return err
	}
	restore := keyRequest("RESTORE", key, "0", strings.Join(out.unsent, ""))
	if out.inPieces() {
		restore.args = append(restore.args, "PIECES")
	}
	return s.write(restore)
}

// payloadWriter gathers a payload. If that proves too long for an argument, it
// goes to the key as a list of pieces, which RESTORE joins.
type payloadWriter struct {
	sink   *sink
	key    string
	unsent []string
	length int // of the payload so far
}

func (w *payloadWriter) inPieces() bool { return w.length > w.sink.maxArgument }

func (w *payloadWriter) Write(p []byte) (int, error) {
	for piece := range slices.Chunk(p, maxPieceBytes) {
		w.unsent = append(w.unsent, string(piece))
	}
	if w.length += len(p); !w.inPieces() {
		return len(p), nil
	}
	for _, piece := range w.unsent {
		if err := w.sink.write(keyRequest("RPUSH", w.key, piece)); err != nil {
			return 0, err
		}
	}
	w.unsent = nil
	return len(p), nil
}

// askMaxArgument returns the length of an argument that every server accepts. A
// server that refuses to tell is taken to have the default limits.
// The argument may take one part in so many of the query buffer.
func (f *clusterConn) askMaxArgument(parts int) (int, error) {
	least := math.MaxInt
	for _, c := range f.conns {
		reply, err := c.call("CONFIG", "GET", "proto-max-bulk-len", "client-query-buffer-limit")
		if err != nil && reply.Kind != resp.Error {
			return 0, err
		} else if len(reply.Elements) == 0 {
			least = min(least, maxPayloadBytes)
		}
		for setting := range slices.Chunk(texts(reply), 2) {
			limit, _ := strconv.Atoi(setting[len(setting)-1])
			if setting[0] == "client-query-buffer-limit" {
				limit /= parts
			}
			if limit > 0 {
				least = min(least, limit)
			}
		}
	}
	return least, nil
}

// ModuleSamples holds one short payload of each module, for the modules that have one.
type ModuleSamples map[rdb.ModuleID][]byte

func (m ModuleSamples) collect(r *rdb.Reader, record *rdb.Record) error {
	if record.Type != rdb.Module || m[r.Module()] != nil || len(m) == maxSamples {
		return nil
	}
	var sample sampleWriter
	err := r.CopyModulePayload(&sample)
	if err == nil && len(sample) <= maxSampleBytes {
		m[r.Module()] = sample
	}
	return err
}

// sampleWriter keeps enough to tell that a payload is too long.
type sampleWriter []byte

func (w *sampleWriter) Write(p []byte) (int, error) {
	*w = append(*w, p[:min(len(p), maxSampleBytes+1-len(*w))]...)
	return len(p), nil
}

// try reports a module whose values the owner of probeKey cannot load. It restores each
// sample as a key that has expired, which a server parses and does not store.
func (m ModuleSamples) try(c *conn) error {
	for id, payload := range m {
		reply, err := c.call("RESTORE", probeKey, "1", string(payload), "ABSTTL")
		if err != nil && (reply.Kind != resp.Error || strings.HasPrefix(reply.Text, "ERR Bad data format")) {
			return fmt.Errorf("the cluster cannot load the values of the module %s: %w", id.Name(), err)
		}
	}
	return nil
}

// takePayload digests a module's value by its fields, since one value has
// different payloads with and without compression.
func (d *digest) takePayload(dumped resp.Value) error {
	if d.complete = true; dumped.Kind == resp.Null { // the key has expired
		return nil
	}
	r, t, err := rdb.OpenPayload([]byte(dumped.Text))
	if err != nil {
		return fmt.Errorf("key %.100q: %w", d.key, err)
	} else if t != rdb.Module {
		return fmt.Errorf("key %.100q is of the unknown type %q", d.key, d.kind)
	}
	d.module, d.outline = r.Module(), d.sum
	return r.ReadModule(func(f rdb.ModuleField) error {
		d.read++
		d.mix(fmt.Sprint(d.read, f.Kind, f.Number), string(f.Bytes))
		return nil
	})
}
