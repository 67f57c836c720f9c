package rdb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/slotd/slotd/internal/rdb/crc64"
)

// A payload, as DUMP gives and RESTORE takes it, is a type code and a value
// followed by the version (2 bytes) and the checksum of all that (8 bytes).
const payloadFooterBytes = 10

// ErrPayloadFooter reports a payload that is damaged.
var ErrPayloadFooter = errors.New("the payload's version or checksum is wrong")

// AppendPayload appends to dst the payload of the value that write writes.
func AppendPayload(dst []byte, t Type, compress bool, write func(*Writer)) ([]byte, error) {
	return new(Payloads).Append(dst, t, compress, write)
}

// Payloads writes and reads one payload after another, with the same buffers.
type Payloads struct {
	writer Writer
	reader Reader
}

// Append is AppendPayload.
func (p *Payloads) Append(dst []byte, t Type, compress bool, write func(*Writer)) ([]byte, error) {
	w, start := &p.writer, len(dst)
	dst = append(dst, writtenCodes[t])
	w.options, w.buf, w.err = Options{Compress: compress}, dst, nil
	w.code = writtenCodes[t]
	write(w)
	return appendFooter(w.buf, start, t.Version()), w.err
}

// Open is OpenPayload. The reader is valid until the next call.
func (p *Payloads) Open(payload []byte) (*Reader, Type, error) {
	body, version, err := cutFooter(payload)
	if err != nil {
		return nil, 0, err
	}
	r := &p.reader
	*r = Reader{in: input{buf: body, scratch: r.in.scratch}, items: r.items, held: r.held}
	return r.openValue(version)
}

// Release drops large buffers, and every pointer into the payloads and values so far.
func (p *Payloads) Release() {
	const maxKeptBytes, bytesPerItem = 256 << 10, 24
	w, r := &p.writer, &p.reader
	clear(w.node.shared[:cap(w.node.shared)])
	if w.buf, w.node.listpack.long = nil, nil; cap(w.compressed)+cap(w.node.listpack.buf) > maxKeptBytes {
		w.compressed, w.node = nil, nodeBuilder{}
	}
	if cap(r.in.buf)+cap(r.in.scratch)+cap(r.held)+bytesPerItem*cap(r.items.list) > maxKeptBytes {
		*r = Reader{}
	} else if r.in.buf != nil {
		r.in.buf = nil
		clear(r.items.list[:cap(r.items.list)])
	}
}

// appendFooter ends the payload that begins at start.
func appendFooter(dst []byte, start, version int) []byte {
	dst = binary.LittleEndian.AppendUint16(dst, uint16(version))
	return binary.LittleEndian.AppendUint64(dst, crc64.Update(0, dst[start:]))
}

func cutFooter(payload []byte) (body []byte, version int, err error) {
	end := len(payload) - payloadFooterBytes
	if end < 0 {
		return nil, 0, ErrPayloadFooter
	}
	version, err = checkFooter(crc64.Update(0, payload[:end]), payload[end:])
	return payload[:end], version, err
}

// checkFooter checks the footer of a body that has the checksum crc.
func checkFooter(crc uint64, footer []byte) (version int, _ error) {
	version = int(binary.LittleEndian.Uint16(footer))
	if binary.LittleEndian.Uint64(footer[2:]) != crc64.Update(crc, footer[:2]) {
		return 0, ErrPayloadFooter
	}
	return version, nil
}

// PayloadVersion returns the version of a payload that has been opened.
func PayloadVersion(payload []byte) int {
	return int(binary.LittleEndian.Uint16(payload[len(payload)-payloadFooterBytes:]))
}

// OpenPayload verifies a payload and returns a reader placed at its value.
func OpenPayload(payload []byte) (*Reader, Type, error) { return new(Payloads).Open(payload) }

// OpenPieces is OpenPayload for a payload in pieces, which it does not join.
func OpenPieces(pieces [][]byte) (*Reader, Type, error) {
	bodyBytes := -payloadFooterBytes
	for _, piece := range pieces {
		bodyBytes += len(piece)
	}
	if bodyBytes < 0 {
		return nil, 0, ErrPayloadFooter
	}
	var crc uint64
	var footer []byte
	body := make([]io.Reader, len(pieces))
	for i, piece := range pieces {
		n := min(len(piece), bodyBytes)
		crc, body[i] = crc64.Update(crc, piece[:n]), bytes.NewReader(piece[:n])
		footer, bodyBytes = append(footer, piece[n:]...), bodyBytes-n
	}
	version, err := checkFooter(crc, footer)
	if err != nil {
		return nil, 0, err
	}
	return (&Reader{in: input{src: io.MultiReader(body...)}}).openValue(version)
}

func (r *Reader) openValue(version int) (*Reader, Type, error) {
	r.version, r.valkey, r.ended = version, version >= firstValkeyVersion, true
	code := r.in.byte()
	if code >= firstOpcode && code < opSlotSize {
		r.readNewerOpcode(code)
		code = r.in.byte()
	}
	r.record.Type = r.startValue(code)
	return r, r.record.Type, r.in.err
}
