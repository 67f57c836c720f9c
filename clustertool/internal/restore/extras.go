package restore

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"math"
	"os"
	"slices"
	"sync"
)

// Both lists are split by hash, so only one bucket's hashes are in memory at a time.
const (
	buckets          = 64
	bucketSpillBytes = 32 << 10
)

// extras finds the selected keys that the cluster held before a restore, and that the restore did not write.
type extras struct {
	seed           maphash.Seed
	mu             sync.Mutex
	held, restored [buckets]bucket
}

// bucket is a list of bytes, which goes to a file without a name once it is long.
type bucket struct {
	file  *os.File
	bytes []byte
}

func newExtras() *extras { return &extras{seed: maphash.MakeSeed()} }

func (e *extras) hash(db int, key []byte) uint64 {
	return maphash.Bytes(e.seed, key) + uint64(db)*0x9e3779b97f4a7c15
}

func (e *extras) noteHeld(db int, key string) error {
	b := &e.held[e.hash(db, []byte(key))%buckets]
	b.bytes = append(binary.AppendUvarint(binary.AppendUvarint(b.bytes, uint64(db)), uint64(len(key))), key...)
	return b.spill()
}

// noteRestored is safe for concurrent use.
func (e *extras) noteRestored(db int, key []byte) error {
	hash := e.hash(db, key)
	e.mu.Lock()
	defer e.mu.Unlock()
	b := &e.restored[hash%buckets]
	b.bytes = binary.BigEndian.AppendUint64(b.bytes, hash)
	return b.spill()
}

func (b *bucket) spill() (err error) {
	if len(b.bytes) < bucketSpillBytes {
		return nil
	}
	if b.file == nil {
		if b.file, err = os.CreateTemp("", "clustertool-restore-*"); err == nil {
			err = os.Remove(b.file.Name())
		}
	}
	if err == nil {
		_, err = b.file.Write(b.bytes)
	}
	if b.bytes = b.bytes[:0]; err != nil {
		return fmt.Errorf("cannot keep the list of keys in a temporary file (see TMPDIR): %w", err)
	}
	return nil
}

func (b *bucket) reader() *bufio.Reader {
	rest := bytes.NewReader(b.bytes)
	if b.file == nil {
		return bufio.NewReader(rest)
	}
	return bufio.NewReader(io.MultiReader(io.NewSectionReader(b.file, 0, math.MaxInt64), rest))
}

func (e *extras) each(visit func(db int, key string) error) error {
	var restored []uint64
	for i := range buckets {
		restored = restored[:0]
		for in, hash := e.restored[i].reader(), make([]byte, 8); ; restored = append(restored, binary.BigEndian.Uint64(hash)) {
			if _, err := io.ReadFull(in, hash); errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return err
			}
		}
		slices.Sort(restored)
		if err := e.eachHeld(e.held[i].reader(), restored, visit); err != nil {
			return err
		}
	}
	return nil
}

func (e *extras) eachHeld(in *bufio.Reader, restored []uint64, visit func(db int, key string) error) error {
	for {
		db, err := binary.ReadUvarint(in)
		if errors.Is(err, io.EOF) {
			return nil
		}
		length, lengthErr := binary.ReadUvarint(in)
		key := make([]byte, length)
		if _, keyErr := io.ReadFull(in, key); errors.Join(err, lengthErr, keyErr) != nil {
			return errors.Join(err, lengthErr, keyErr)
		}
		if _, found := slices.BinarySearch(restored, e.hash(int(db), key)); !found {
			if err := visit(int(db), string(key)); err != nil {
				return err
			}
		}
	}
}

func (e *extras) close() {
	for _, b := range slices.Concat(e.held[:], e.restored[:]) {
		if b.file != nil {
			_ = b.file.Close() // nothing in it matters any more
		}
	}
}
