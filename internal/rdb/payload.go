package rdb

import (
	"encoding/binary"
	"errors"

	"github.com/slotd/slotd/internal/rdb/crc64"
)

// A payload, as DUMP gives and RESTORE takes it, is a type code and a value
// followed by the version (2 bytes) and the checksum of all that (8 bytes).
const payloadFooterBytes = 10

// ErrPayloadFooter reports a payload that is damaged or of a newer version.
var ErrPayloadFooter = errors.New("the payload's version or checksum is wrong")

// AppendPayload appends to dst the payload of the value that write writes.
func AppendPayload(dst []byte, t Type, compress bool, write func(*Writer)) ([]byte, error) {
	w := Writer{options: Options{Compress: compress}, buf: append(dst, writtenCodes[t])}
	write(&w)
	return appendFooter(w.buf, len(dst)), w.err
}

// appendFooter ends the payload that begins at start.
func appendFooter(dst []byte, start int) []byte {
	dst = binary.LittleEndian.AppendUint16(dst, Version)
	return binary.LittleEndian.AppendUint64(dst, crc64.Update(0, dst[start:]))
}

func cutFooter(payload []byte) (body []byte, version int, _ error) {
	end := len(payload) - payloadFooterBytes
	if end < 0 {
		return nil, 0, ErrPayloadFooter
	}
	version = int(binary.LittleEndian.Uint16(payload[end:]))
	if version > MaxVersion || binary.LittleEndian.Uint64(payload[end+2:]) != crc64.Update(0, payload[:end+2]) {
		return nil, 0, ErrPayloadFooter
	}
	return payload[:end], version, nil
}

// OpenPayload verifies a payload and returns a reader placed at its value.
func OpenPayload(payload []byte) (*Reader, Type, error) {
	body, version, err := cutFooter(payload)
	if err != nil {
		return nil, 0, err
	}
	r := &Reader{in: input{buf: body}, version: version, ended: true}
	r.record.Type = r.startValue(r.in.byte())
	return r, r.record.Type, r.in.err
}
