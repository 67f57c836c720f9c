// Package syncslots is the wire format of CLUSTER SYNCSLOTS, the link that
// carries the keys of an atomic slot move.
//
// The source opens a link with CLUSTER SYNCSLOTS move source keys VERSION n, and the
// target answers "+OK VERSION n" with the highest version that both have. Either
// skips the pairs that it does not know. Version 1 knows no pairs at all.
//
// The source then sends frames: a byte for the kind, three of length, and the payload.
//
//	commands     a piece of a stream of commands. In version 1 an empty one is an ack request.
//	ack request  words, to which the target answers +OK once it holds all that came before
//
// The target may end the move with an error at any time. From version 2 on, it sends
// +WAIT while its disks are at work, and both skip unknown frames, words and replies.
package syncslots

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Version is the highest version of the link that this node speaks.
const Version = 2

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
			return min(version, Version), nil
		}
	}
	return 1, nil
}
