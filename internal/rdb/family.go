package rdb

import (
	"fmt"
	"strconv"
	"strings"
)

// Redis and Valkey share the format up to version 11, and have since given the same
// numbers to different things. A file's magic, or a payload's version, tells the family.

const (
	// HeaderBytes is the length of a file's magic and version.
	HeaderBytes = 9
	// ValkeyRelease is the newest release of Valkey all of whose types are read.
	ValkeyRelease = "9.1.0"

	valkeyMagic        = "VALKEY"
	firstValkeyVersion = 80
	valkeyHashTimes    = 22
	valkeyUpdate       = 242
	valkeySlotImport   = 243

	lz4Magic, zstdMagic = "\x04\x22\x4d\x18", "\x28\xb5\x2f\xfd"
)

// HasMagic reports whether the first HeaderBytes of a file are those of a snapshot.
func HasMagic(header []byte) bool {
	return strings.HasPrefix(string(header), Magic) || strings.HasPrefix(string(header), valkeyMagic)
}

func (r *Reader) parseHeader(header string) {
	digits, found := strings.CutPrefix(header, Magic)
	if !found {
		digits, r.valkey = strings.CutPrefix(header, valkeyMagic)
	}
	version, err := strconv.ParseUint(digits, 10, 16)
	switch {
	case strings.HasPrefix(header, lz4Magic), strings.HasPrefix(header, zstdMagic):
		r.in.failf("a file that is compressed as a whole is %w: decompress it first", ErrUnsupported)
	case !found && !r.valkey, err != nil, version == 0:
		r.in.failf("not an RDB file: it starts with %q", header)
	}
	r.version = int(version)
}

// mayHaveUnknownCodes tells a code from a later release apart from damage.
func (r *Reader) mayHaveUnknownCodes() bool { return r.version > FieldExpiryVersion }

func (r *Reader) refuseType(code byte) {
	family, names := "Redis", map[byte]string{
		28: "an array", 33: "a roaring bitmap or a rate limiter", 34: "a set with expiring members",
		35: "a set with expiring members", 36: "a rate limiter",
	}
	if r.valkey {
		family, names = "Valkey", map[byte]string{23: "a path hash", 24: "a set with expiring members"}
	}
	switch name := names[code]; {
	case !r.mayHaveUnknownCodes():
		r.in.failf("unknown type %d", code)
	case name == "":
		r.in.failf("%s's type %d is %w", family, code, ErrUnsupported)
	default:
		r.in.failf("%s (%s's type %d) is %w", name, family, code, ErrUnsupported)
	}
}

// readNewerOpcode is step for the opcodes that the families do not share.
func (r *Reader) readNewerOpcode(op byte) bool {
	in := &r.in
	switch {
	case !r.mayHaveUnknownCodes():
		in.failf("unknown type or opcode %d", op)
	case r.valkey && op == valkeySlotImport:
		in.failf("a snapshot taken while Valkey imports slots is %w: save again after the move", ErrUnsupported)
	case r.valkey && op == valkeyUpdate:
		in.failf("a snapshot with writes between its keys, from Valkey's forkless sync, is %w", ErrUnsupported)
	case !r.valkey && op == opTemplate:
		r.readTemplate()
	case !r.valkey && op == opKeyMetadata:
		r.refusal = fmt.Errorf("a module's metadata on a key is %w", ErrUnsupported)
		in.times(func() {
			in.take(4) // its class
			r.skipModuleFields()
		})
	case !r.valkey && op == opNoEvict:
		first := !r.noEvict
		r.noEvict = true
		return first && r.skipped("the marks that keep keys from eviction")
	default:
		in.failf("opcode %d of RDB version %d is %w", op, r.version, ErrUnsupported)
	}
	return false
}

func (r *Reader) skipModuleFields() {
	r.unread = true
	_ = r.ReadModule(func(ModuleField) error { return nil }) // an error stays in r.in
}

func (r *Reader) skipped(what string) bool {
	r.record.Kind, r.record.Value = SkippedRecord, []byte(what)
	return true
}
