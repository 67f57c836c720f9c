package rdb

import (
	"bytes"
	"io"
	"math"
)

// RecordKind tells what a Record describes.
type RecordKind uint8

// The kinds of record.
const (
	// KeyRecord has DB, Key, Type and ExpireAtMs. Its value comes next, from
	// the Reader's method for that Type.
	KeyRecord RecordKind = iota
	// AuxRecord has the name of an auxiliary field in Key, and its Value.
	AuxRecord
	// LibraryRecord has the source of a function library in Value.
	LibraryRecord
	// SizeRecord has DB and the number of Keys that the file claims for it.
	SizeRecord
	// SkippedRecord says in Value what the reader has left out. That is never a key or a part of its value.
	SkippedRecord
)

// Record is one item of a file. It is valid until the next call of Next.
type Record struct {
	Kind       RecordKind
	DB         int
	Key        []byte
	Type       Type
	ExpireAtMs int64 // Unix time, or NoExpiry
	// What eviction knew of the key, or Unknown.
	IdleSeconds, Frequency int64

	Value []byte
	Keys  uint64
}

// Reader reads a file or a payload. Every error but io.EOF is an *Error, and
// is final.
type Reader struct {
	in      input
	version int
	valkey  bool // the family, which decides what the newer codes mean
	record  Record
	code    byte     // the encoding of the current value
	module  ModuleID // of the current value, if that is a Module
	unread  bool     // the current value has yet to be read
	ended   bool
	name    []byte // backs record.Key
	held    []byte // a field or member, kept while its partner is read
	items   items

	templates map[uint64][][]byte // the fields that hashes share, by ID
	refusal   error               // why the next key cannot be loaded
	noEvict   bool                // a key has been marked so
}

// NewReader reads the header of the file in src. It buffers by itself, and
// never waits for bytes beyond the file's end.
func NewReader(src io.Reader) (*Reader, error) {
	r := &Reader{in: input{src: src}, name: []byte{}}
	header := string(r.in.take(HeaderBytes))
	if r.in.err != nil {
		return nil, r.in.err
	}
	r.in.at = 0
	r.parseHeader(header)
	if r.in.err != nil {
		return nil, r.in.err
	}
	r.in.at = len(header)
	return r, nil
}

// Version returns the version of the format.
func (r *Reader) Version() int { return r.version }

// Offset returns the number of bytes read so far.
func (r *Reader) Offset() int64 { return r.in.offset() }

// Rest returns what follows the file in its source, once Next has given io.EOF.
func (r *Reader) Rest() io.Reader {
	return io.MultiReader(bytes.NewReader(r.in.buf[r.in.at:]), r.in.src)
}

// Reject stops reading for the caller's reason, and returns that reason with
// the current offset and key.
func (r *Reader) Reject(cause error) error {
	r.in.fail(cause)
	return r.in.err
}

// Next returns the next record, first checking and skipping a value that was
// not read. After the last it verifies the checksum and returns io.EOF.
func (r *Reader) Next() (*Record, error) {
	if r.unread {
		r.skipValue()
	}
	r.in.key = nil
	if r.record.Kind == SkippedRecord { // it may stand between a key and its expiry time
		r.record.Kind, r.record.Value = KeyRecord, nil
	} else {
		r.record = Record{DB: r.record.DB, ExpireAtMs: NoExpiry, IdleSeconds: Unknown, Frequency: Unknown}
	}
	for r.in.err == nil {
		if r.ended {
			return nil, io.EOF
		}
		if r.step() && r.in.err == nil {
			return &r.record, nil
		}
	}
	return nil, r.in.err
}

// step reads one opcode, and reports whether that completed a record.
func (r *Reader) step() bool {
	in, record := &r.in, &r.record
	switch op := in.byte(); op {
	case opExpireMs:
		record.ExpireAtMs = max(in.signed(8), 0)
	case opExpireSeconds:
		record.ExpireAtMs = max(in.signed(4), 0) * 1000
	case opIdleSeconds:
		record.IdleSeconds = int64(min(in.length(), math.MaxInt32))
	case opFrequency:
		record.Frequency = int64(in.byte())
	case opSlotSize:
		in.length()
		in.length()
		in.length()
	case opSelect:
		db := in.length()
		if db > math.MaxInt32 {
			in.failf("database number %d is out of range", db)
		}
		record.DB = int(db)
	case opDatabaseSize:
		record.Kind, record.Keys = SizeRecord, in.length()
		in.length()
		return true
	case opAux:
		record.Kind, record.Key = AuxRecord, r.readName()
		record.Value = in.string()
		return true
	case opLibrary:
		record.Kind, record.Value = LibraryRecord, in.string()
		return true
	case opLibraryDraft:
		in.failf("functions from a release candidate of Redis 7.0 are %w", ErrUnsupported)
	case opModuleData:
		r.module = ModuleID(in.length())
		r.skipModuleFields() // the first says when the module wants its data
		return r.skipped("the auxiliary data of the module " + r.module.Name())
	case opEnd:
		r.readChecksum()
	default:
		if op >= firstOpcode {
			return r.readNewerOpcode(op)
		}
		record.Key = r.readName()
		in.key = record.Key
		record.Type = r.startValue(op)
		return true
	}
	return false
}

func (r *Reader) readName() []byte {
	r.name = append(r.name[:0], r.in.string()...)
	return r.name
}

func (r *Reader) startValue(code byte) Type {
	r.in.fail(r.refusal)
	t, known := typeOf(code)
	switch {
	case r.valkey && code == valkeyHashTimes:
		r.code, r.unread = codeValkeyHashTimes, true
	case r.valkey && code > codeStream3, code == codeValkeyHashTimes:
		r.refuseType(code)
	case known:
		r.code, r.unread = code, true
	case code == codeModule:
		t, r.code, r.unread = Module, code, true
		r.module = ModuleID(r.in.length())
	case code == codeModuleDraft: // its fields do not name their kinds
		r.in.fail(ModuleID(r.in.length()).Unsupported())
	default:
		r.refuseType(code)
	}
	return t
}

// readChecksum accepts zero, which stands for a file written without one.
func (r *Reader) readChecksum() {
	r.ended = true
	if r.version < firstChecksummedAt {
		return
	}
	want := r.in.checksum()
	if got := uint64(r.in.signed(8)); got != 0 && got != want {
		r.in.failf("%w: the file says %016x and its content gives %016x", ErrChecksum, got, want)
	}
}
