package moves

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"
)

// After CLUSTER SYNCSLOTS the source sends frames: four bytes of length, and that
// many bytes of a stream of commands. An empty frame asks the target to confirm
// all before it, which it does with +OK. It may end the move with an error at any time.

const (
	headerBytes   = 4
	maxFrameBytes = 256 << 10
)

func writeFrame(out io.Writer, payload []byte) error {
	if _, err := out.Write(binary.BigEndian.AppendUint32(nil, uint32(len(payload)))); err != nil {
		return err
	}
	_, err := out.Write(payload)
	return err
}

// appendFrame reads a frame, and appends its payload to dst.
func appendFrame(dst []byte, in io.Reader) ([]byte, error) {
	var header [headerBytes]byte
	if _, err := io.ReadFull(in, header[:]); err != nil {
		return dst, err
	}
	length := int(binary.BigEndian.Uint32(header[:]))
	if length > maxFrameBytes {
		return dst, fmt.Errorf("a frame of %d bytes is longer than %d", length, maxFrameBytes)
	}
	dst = slices.Grow(dst, length)
	n, err := io.ReadFull(in, dst[len(dst):len(dst)+length])
	return dst[:len(dst)+n], err
}
