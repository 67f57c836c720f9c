package archive

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/cespare/xxhash/v2"
	"github.com/klauspost/compress/s2"
)

// A journal file is:
//
//	the magic | the index's length, in 4 bytes | its SHA-256 | the index, as JSON | the pieces
//
// A piece is S2 blocks, each after its length as a varint. A block has whole entries.
const (
	fileMagic   = "slotd journal 1\n"
	headerBytes = int64(len(fileMagic) + 4 + sha256.Size)
	// firstReadBytes is enough for most indexes, which then cost one request.
	firstReadBytes = 16 << 10
	maxFileBytes   = 16 << 30
)

// Index says what a journal file holds.
type Index struct {
	Archive string `json:"archive"`
	Number  int64  `json:"number"`
	// Writer names the run of the program that made the file.
	Writer string  `json:"writer"`
	Pieces []Piece `json:"pieces"`
	// Ends say where each shard's journal had got to, whether or not it has a piece here.
	Ends   []TrackEnd   `json:"ends"`
	Gaps   []Gap        `json:"gaps,omitempty"`
	Setups []TimedSetup `json:"setups,omitempty"`
}

// Piece is a run of one shard's journal. If it starts before the end of the track's
// last piece, a failover has undone what lies between.
type Piece struct {
	From   Position `json:"from"`
	To     int64    `json:"to"`
	LastMs int64    `json:"last_time,omitempty"`
	Events []Event  `json:"events,omitempty"`
	Bytes  int64    `json:"bytes"`
	Hash   uint64   `json:"xxh64,string"`

	file, at int64 // where it is
}

// TrackEnd is what a follower resumes from.
type TrackEnd struct {
	Position
	// Anchor is the offset from which a restore can replay the track, or 0 if it needs a new base.
	Anchor int64 `json:"anchor,omitempty"`
}

// Gap says why a track has ended while its shard went on.
type Gap struct {
	Shard  string `json:"shard"`
	Slots  string `json:"slots"`
	FromMs int64  `json:"from"`
	// NoticedMs is when the follower found out.
	NoticedMs int64  `json:"noticed"`
	Cause     string `json:"cause"`
}

func (g Gap) String() string {
	text := fmt.Sprintf("the journal of slots %.100s has a gap", g.Slots)
	if g.FromMs != 0 {
		text += " from " + FormatTime(g.FromMs)
	}
	return fmt.Sprintf("%s, noticed at %s: %s", text, FormatTime(g.NoticedMs), g.Cause)
}

// TimedSetup is the users and settings from some time on.
type TimedSetup struct {
	UnixMs int64 `json:"time"`
	Setup
}

func encodeFile(index *Index, pieces [][]byte) ([]byte, error) {
	for i, data := range pieces {
		index.Pieces[i].Bytes, index.Pieces[i].Hash = int64(len(data)), xxhash.Sum64(data)
	}
	text, err := json.Marshal(index)
	sum := sha256.Sum256(text)
	header := append(binary.BigEndian.AppendUint32([]byte(fileMagic), uint32(len(text))), sum[:]...)
	return bytes.Join(append([][]byte{header, text}, pieces...), nil), err
}

// fileReader reads parts of one journal file.
type fileReader func(offset, length int64) ([]byte, error)

func storedFile(ctx context.Context, store Store, number int64) fileReader {
	return func(offset, length int64) ([]byte, error) {
		data, err := store.ReadAt(ctx, journalFile(number), offset, length)
		if err != nil {
			return nil, nameFailure(store.Path(journalFile(number)), err)
		}
		return data, nil
	}
}

func loadedFile(content []byte) fileReader {
	return func(offset, length int64) ([]byte, error) {
		size := int64(len(content))
		return content[min(offset, size):min(offset+length, size)], nil
	}
}

// DamageError says that a file is not as it was written.
type DamageError struct{ Path, Fault string }

func (e *DamageError) Error() string { return e.Path + " " + e.Fault }

// readIndex also returns the size that the file must have.
func readIndex(store Store, id string, number int64, read fileReader) (index Index, size int64, _ error) {
	damaged := func(fault string) error { return &DamageError{store.Path(journalFile(number)), fault} }
	start, err := read(0, firstReadBytes)
	if err != nil {
		return index, 0, err
	} else if int64(len(start)) < headerBytes || !bytes.HasPrefix(start, []byte(fileMagic)) {
		return index, 0, damaged("is damaged or is no journal file")
	}
	size = headerBytes + int64(binary.BigEndian.Uint32(start[len(fileMagic):]))
	if size > int64(len(start)) {
		if start, err = read(0, size); err != nil {
			return index, 0, err
		} else if size > int64(len(start)) {
			return index, 0, damaged("is damaged: it ends within its index")
		}
	}
	text := start[headerBytes:size]
	switch sum := sha256.Sum256(text); {
	case !bytes.Equal(sum[:], start[headerBytes-sha256.Size:headerBytes]) || json.Unmarshal(text, &index) != nil:
		return index, 0, damaged("is damaged: the checksum of its index is wrong")
	case index.Archive != id:
		return index, 0, damaged("is from another backup")
	case index.Number != number:
		return index, 0, damaged(fmt.Sprintf("is out of place: it was written as file %d", index.Number))
	}
	for i := range index.Pieces {
		piece := &index.Pieces[i]
		if piece.file, piece.at = number, size; piece.Bytes < 0 || piece.Bytes > maxFileBytes {
			return index, 0, damaged("is damaged: a piece has an impossible size")
		}
		size += piece.Bytes
	}
	return index, size, nil
}

// read returns the piece's blocks, once they match its hash.
func (p *Piece) read(store Store, read fileReader) (blocks []byte, err error) {
	if p.Bytes == 0 {
		return nil, nil
	}
	if blocks, err = read(p.at, p.Bytes); err == nil && xxhash.Sum64(blocks) != p.Hash {
		err = &DamageError{store.Path(journalFile(p.file)), fmt.Sprintf("is damaged: the %d bytes at offset %d do not match their checksum", p.Bytes, p.at)}
	}
	return blocks, err
}

func appendBlock(blocks, entries []byte) []byte {
	block := s2.Encode(nil, entries)
	return append(binary.AppendUvarint(blocks, uint64(len(block))), block...)
}

// cutBlock decodes the first block into the room of dst.
func cutBlock(dst, blocks []byte) (entries, rest []byte, err error) {
	length, n := binary.Uvarint(blocks)
	if n <= 0 || length > uint64(len(blocks)-n) {
		return nil, nil, errors.New("a block is longer than its piece")
	}
	entries, err = s2.Decode(dst[:cap(dst)], blocks[n:][:length])
	return entries, blocks[n:][length:], err
}
