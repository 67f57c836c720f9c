// Package jsondoc holds JSON documents, and finds and changes their parts by path.
//
// A document of up to 4 kB is one run of packed bytes inside its key's entry (packed.go).
// In a larger one, each value that is too large for that is a node (node.go), which
// holds the smaller values packed in chunks. A Value hides the difference.
//
// To read a document, compile a path once, and select with it:
//
//	path, err := jsondoc.Compile("$.tags[*]")
//
//	var s jsondoc.Selector
//	s.Open(jsondoc.Root(entry.Value()))
//	matches, err := s.Select(path)
//
// The matches point into the document, so they are valid for as long as its entry is.
// Reading changes nothing: several goroutines may share a Path, and a document that
// none of them writes. To change a document, use an Editor.
package jsondoc

import "errors"

// The limits. A size is that of the packed form, which is about that of the minified text.
const (
	// MaxDepth is how deeply arrays and objects, or the parts of a path, may nest.
	MaxDepth = 128
	// MaxBytes is the size to which a client may grow a document. Its text is at most six
	// times as long, and so fits in one string of a file.
	MaxBytes = 256 << 20
	// MaxPathBytes is the length of a client's longest path.
	MaxPathBytes = 64 << 10

	// maxTextBytes is the length of the longest string in a file.
	maxTextBytes = 1<<31 - 1
)

// The errors for exceeding the limits.
var (
	ErrTooDeep      = errors.New("recursion limit exceeded")
	ErrTooLarge     = errors.New("a JSON document cannot exceed 256 MiB")
	ErrPathTooLong  = errors.New("a JSON path cannot exceed 64 KiB")
	ErrPathTooHeavy = errors.New("the JSON path exceeds the limit on its steps or its matches")
	// ErrProjection is for a command that needs places in a document.
	ErrProjection = errors.New("computed/projection expressions are only supported by JSON.GET/JSON.MGET/JSON.RESP")
)

// IsMalformed reports whether an error is about the text of a value or of a path.
func IsMalformed(err error) bool {
	return errors.As(err, new(*SyntaxError)) || errors.As(err, new(*PathError)) || errors.As(err, new(RangeError))
}

// maxKeptBytes is the size of the largest buffer that outlasts its use.
const maxKeptBytes = 256 << 10

// emptied returns a buffer ready for reuse, or nil if it has room for more than limit elements.
func emptied[T any](buffer []T, limit int) []T {
	if cap(buffer) > limit {
		return nil
	}
	return buffer[:0]
}
