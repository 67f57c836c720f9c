package rdb

import (
	"errors"
	"fmt"
)

// Causes that callers tell apart.
var (
	ErrTruncated = errors.New("the data ends too soon")
	ErrChecksum  = errors.New("the checksum does not match")
	// ErrUnsupported marks sound data that holds something this package cannot
	// represent, as opposed to damage.
	ErrUnsupported = errors.New("not supported")
)

// maxQuotedKeyBytes bounds how much of a key an error shows.
const maxQuotedKeyBytes = 128

// Error says where and why reading stopped.
type Error struct {
	Offset int64
	Key    []byte // nil outside a key
	Cause  error
}

func (e *Error) Error() string {
	if e.Key == nil {
		return fmt.Sprintf("offset %d: %v", e.Offset, e.Cause)
	}
	return fmt.Sprintf("offset %d, key %q: %v", e.Offset, e.Key[:min(len(e.Key), maxQuotedKeyBytes)], e.Cause)
}

func (e *Error) Unwrap() error { return e.Cause }
