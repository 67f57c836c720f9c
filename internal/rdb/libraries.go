package rdb

import (
	"bytes"
	"errors"
)

// ErrNotLibrary reports a payload that holds something other than function libraries.
var ErrNotLibrary = errors.New("the payload holds something other than functions")

// AppendLibraries appends to dst the payload that FUNCTION DUMP gives.
func AppendLibraries(dst []byte, sources [][]byte, compress bool) []byte {
	w := Writer{options: Options{Compress: compress}, buf: dst}
	for _, source := range sources {
		w.Library(source)
	}
	return appendFooter(w.buf, len(dst), Version)
}

// ReadLibraries returns copies of the sources in such a payload.
func ReadLibraries(payload []byte) (sources [][]byte, _ error) {
	body, _, err := cutFooter(payload)
	if err != nil {
		return nil, err
	}
	in := input{buf: body}
	for in.err == nil && in.at < len(body) {
		if in.byte() != opLibrary {
			return nil, ErrNotLibrary
		}
		sources = append(sources, bytes.Clone(in.string()))
	}
	return sources, in.err
}
