package rdb

import (
	"fmt"
	"iter"
	"math"

	"github.com/slotd/slotd/internal/rdb/lzf"
)

// A string of longStringBytes is written and read in pieces, so that no buffer grows to its size.
const (
	longStringBytes = 1 << 20
	pieceBytes      = 64 << 10
)

// LongString is String for pieces that add up to size bytes. A compressed string starts
// with its length, so it goes over the pieces twice, and they must be the same both times.
func (w *Writer) LongString(size int, pieces iter.Seq[[]byte]) {
	if size > maxStringBytes && w.err == nil {
		w.err = fmt.Errorf("a string of %d bytes is over the limit of %d", size, maxStringBytes)
	}
	if w.err != nil {
		return
	}
	packedSize := size
	if w.options.Compress {
		packedSize = 0
		for piece := range pieces {
			packedSize += len(w.compressPiece(piece))
		}
	}
	compress := packedSize <= size-minSavedBytes
	if compress {
		w.buf = append(w.buf, stringLZF)
		w.Count(packedSize)
	}
	w.Count(size)
	for piece := range pieces {
		if compress {
			piece = w.compressPiece(piece)
		}
		w.raw(piece)
		if w.flushIfFull(); w.err != nil {
			return
		}
	}
}

// compressPiece gives tokens that refer to nothing before the piece, so they may follow any others.
func (w *Writer) compressPiece(piece []byte) []byte {
	if w.compressor == nil {
		w.compressor = new(lzf.Compressor)
	}
	w.compressed, _ = w.compressor.Append(w.compressed[:0], piece, math.MaxInt32) // which it cannot reach
	return w.compressed
}

// Placer returns where a string of some length is to be read to, or nil to leave that to
// the Reader. The length is only what the input claims.
type Placer func(length int) ([]byte, error)

// PlaceLongStrings has the Reader ask place about each string of a megabyte or more, be it a
// value or a part of one. By then it has finished with the one before.
func (r *Reader) PlaceLongStrings(place Placer) { r.in.place = place }

func (in *input) room(size int) []byte {
	if size < longStringBytes || in.place == nil || in.err != nil {
		return nil
	}
	room, err := in.place(size)
	in.fail(err)
	return room
}

func (in *input) readInto(room []byte) []byte {
	for at := 0; at < len(room) && in.err == nil; {
		at += copy(room[at:], in.take(min(len(room)-at, pieceBytes)))
	}
	return room
}

func (in *input) decompressInto(room []byte, packedSize int) []byte {
	at := 0
	for packedSize > 0 && in.err == nil {
		piece := in.take(min(packedSize, pieceBytes))
		used, end, err := lzf.DecompressPart(room, at, piece)
		if used == 0 && err == nil {
			err = lzf.ErrCorrupt
		}
		in.at -= len(piece) - used // a token that is cut short starts the next piece
		at, packedSize = end, packedSize-used
		in.fail(err)
	}
	if at != len(room) {
		in.fail(lzf.ErrCorrupt)
	}
	return room
}
