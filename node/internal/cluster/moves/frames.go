package moves

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// The source opens a link with CLUSTER SYNCSLOTS move source keys VERSION n, and the
// target answers "+OK VERSION n" with the highest version that both have. Either
// skips the pairs that it does not know. Version 1 knows no pairs at all.
//
// The source then sends frames: a byte for the kind, three of length, and the payload.
//
//	commands  a piece of a stream of commands. In version 1 an empty one is a question.
//	question  words, to which the target answers +OK once it holds all that came before
//
// The target may end the move with an error at any time. From version 2 on, it sends
// +WAIT while its disks are at work, and both skip unknown frames, words and replies.

// LinkVersion is the highest version of the link that this node speaks.
const LinkVersion = 2

// ParseVersion returns the version to speak with a node that has sent these pairs.
func ParseVersion(pairs []string) (int, error) {
	if len(pairs)%2 != 0 {
		return 0, errors.New("a field of the link lacks its value")
	}
	for pair := range slices.Chunk(pairs, 2) {
		if strings.EqualFold(pair[0], "VERSION") {
			version, err := strconv.Atoi(pair[1])
			if err != nil || version < 1 {
				return 0, fmt.Errorf("%.60q is not a version of the link", pair[1])
			}
			return min(version, LinkVersion), nil
		}
	}
	return 1, nil
}

const (
	headerBytes   = 4
	maxFrameBytes = 256 << 10
	kindShift     = 24
)

type frameKind uint8

const (
	commandsFrame frameKind = iota
	questionFrame
)

// question asks the target to confirm what it has been sent.
type question struct {
	// save wants it in the files of the target's shard, even where that takes a snapshot.
	save bool
	// final says that the commit may follow without another question.
	final bool
}

func (q question) encode() []byte {
	var words []string
	if q.save {
		words = append(words, "save")
	}
	if q.final {
		words = append(words, "final")
	}
	return []byte(strings.Join(words, " "))
}

func parseQuestion(payload []byte) question {
	words := strings.Fields(string(payload))
	return question{save: slices.Contains(words, "save"), final: slices.Contains(words, "final")}
}

func writeFrame(out io.Writer, kind frameKind, payload []byte) error {
	if _, err := out.Write(binary.BigEndian.AppendUint32(nil, uint32(kind)<<kindShift|uint32(len(payload)))); err != nil {
		return err
	}
	_, err := out.Write(payload)
	return err
}

// appendFrame reads a frame, and appends its payload to dst.
func appendFrame(dst []byte, in io.Reader) (frameKind, []byte, error) {
	var header [headerBytes]byte
	if _, err := io.ReadFull(in, header[:]); err != nil {
		return 0, dst, err
	}
	kind, length := frameKind(header[0]), int(binary.BigEndian.Uint32(header[:])&(1<<kindShift-1))
	if length > maxFrameBytes {
		return 0, dst, fmt.Errorf("a frame of %d bytes is longer than %d", length, maxFrameBytes)
	}
	dst = slices.Grow(dst, length)
	n, err := io.ReadFull(in, dst[len(dst):len(dst)+length])
	return kind, dst[:len(dst)+n], err
}
