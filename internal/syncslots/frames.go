package syncslots

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"strings"
)

// The sizes of a frame's parts.
const (
	HeaderBytes     = 4
	MaxPayloadBytes = 256 << 10
)

const kindShift = 24

// FrameKind says what a frame's payload is.
type FrameKind uint8

// The values are part of the format.
const (
	CommandsFrame FrameKind = iota
	AckRequestFrame
)

// AckRequest asks the target to acknowledge what it has been sent.
type AckRequest struct {
	// Save wants it in the files of the target's shard, even where that takes a snapshot.
	Save bool
	// Final says that the commit may follow without another request.
	Final bool
}

// Frame returns the request in a version of the link.
func (r AckRequest) Frame(version int) (_ FrameKind, payload []byte) {
	if version == 1 {
		return CommandsFrame, nil
	}
	var words []string
	if r.Save {
		words = append(words, "save")
	}
	if r.Final {
		words = append(words, "final")
	}
	return AckRequestFrame, []byte(strings.Join(words, " "))
}

// ParseAckRequest reads the payload of an AckRequestFrame.
func ParseAckRequest(payload []byte) AckRequest {
	words := strings.Fields(string(payload))
	return AckRequest{Save: slices.Contains(words, "save"), Final: slices.Contains(words, "final")}
}

// ImpliedAckRequest is what a source of version 1 means by the request that follows
// so many earlier ones. Its second follows the snapshot, and any later one may be its last.
func ImpliedAckRequest(earlier int) AckRequest {
	return AckRequest{Save: earlier == 1, Final: earlier > 1}
}

// WriteFrame writes a payload of at most MaxPayloadBytes.
func WriteFrame(out io.Writer, kind FrameKind, payload []byte) error {
	if _, err := out.Write(binary.BigEndian.AppendUint32(nil, uint32(kind)<<kindShift|uint32(len(payload)))); err != nil {
		return err
	}
	_, err := out.Write(payload)
	return err
}

// AppendFrame reads a frame, and appends its payload to dst.
func AppendFrame(dst []byte, in io.Reader) (FrameKind, []byte, error) {
	var header [HeaderBytes]byte
	if _, err := io.ReadFull(in, header[:]); err != nil {
		return 0, dst, err
	}
	kind, length := FrameKind(header[0]), int(binary.BigEndian.Uint32(header[:])&(1<<kindShift-1))
	if length > MaxPayloadBytes {
		return 0, dst, fmt.Errorf("a frame of %d bytes is longer than %d", length, MaxPayloadBytes)
	}
	dst = slices.Grow(dst, length)
	n, err := io.ReadFull(in, dst[len(dst):len(dst)+length])
	return kind, dst[:len(dst)+n], err
}
