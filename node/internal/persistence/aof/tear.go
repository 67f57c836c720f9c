package aof

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/slotd/slotd/internal/vfs"
)

const (
	// convincingRecords in a row within a tear are unlikely to be part of a value.
	convincingRecords = 3
	// probedBytesPerByte keeps the search for them linear.
	probedBytesPerByte = 8
)

// Tear is the unfinished end of an AOF, as a crash leaves it.
type Tear struct {
	Path   string
	Offset int64 // everything before it is whole
	Bytes  int64
	Cause  string
	// Doubtful is set when the unfinished record holds whole ones. Then
	// its length may be damaged, and what it swallows may be good data.
	Doubtful bool
}

func (t *Tear) String() string {
	text := fmt.Sprintf("%s: offset %d: the last %d bytes are %s", t.Path, t.Offset, t.Bytes, t.Cause)
	if t.Doubtful {
		text += ", or whole commands after a damaged length"
	}
	return text
}

// Cut removes the tear from its file.
func (t *Tear) Cut(fsys vfs.FS) error {
	file, err := fsys.OpenAppend(t.Path)
	if err != nil {
		return err
	}
	if err = file.Truncate(t.Offset); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// tear describes what replay left unread, if anything.
func (c *commandReader) tear(path string, content *io.SectionReader) (*Tear, error) {
	t := &Tear{Path: path, Offset: c.offset, Cause: "an unfinished command"}
	switch {
	case c.multiAt >= 0:
		t.Offset, t.Cause = c.multiAt, "an unfinished transaction"
	case c.offset == content.Size():
		return nil, nil
	case c.offset == c.end:
		t.Cause = "zeros"
	}
	t.Bytes = content.Size() - t.Offset

	unread := make([]byte, c.end-c.offset) // less than the record would have needed
	if n, err := content.ReadAt(unread, c.offset); n < len(unread) {
		return nil, err
	}
	t.Doubtful = holdsRecords(unread)
	return t, nil
}

// holdsRecords reports whether, from the start of some line but the first, p reads
// like more of an AOF. If finding out costs too much, it takes that to be so.
func holdsRecords(p []byte) bool {
	search := recordSearch{budget: probedBytesPerByte * len(p)}
	for search.budget >= 0 {
		var found bool
		if _, p, found = bytes.Cut(p, []byte("\r\n")); !found {
			return false
		}
		if (bytes.HasPrefix(p, []byte("*")) || bytes.HasPrefix(p, []byte(markPrefix)) || bytes.HasPrefix(p, []byte(lineagePrefix))) && search.probe(p) {
			break
		}
	}
	return true
}

type recordSearch struct {
	budget int // of bytes to parse, not counting the arguments that are skipped
	args   [][]byte
}

// probe reports whether p starts with convincingRecords, or with one or more that
// are followed by no more than part of another.
func (s *recordSearch) probe(p []byte) bool {
	for whole := range convincingRecords {
		args, size, err := parseRecord(p, s.args[:0])
		s.args, s.budget = args, s.budget-min(size, len(p))
		for _, arg := range args {
			s.budget += len(arg)
		}
		if err != nil || size > len(p) {
			return err == nil && whole > 0
		}
		p = p[size:]
	}
	return true
}

// endOfData returns where the zeros at the end of content start, looking no
// further back than from. A power cut leaves such zeros when a file's size
// reached the disk before its data, and no whole record ends in one.
func endOfData(content *io.SectionReader, from int64) (int64, error) {
	buf := make([]byte, 4096)
	for end := content.Size(); end > from; {
		block := buf[:min(int64(len(buf)), end-from)]
		end -= int64(len(block))
		if n, err := content.ReadAt(block, end); n < len(block) {
			return 0, err
		}
		if data := bytes.TrimRight(block, "\x00"); len(data) > 0 {
			return end + int64(len(data)), nil
		}
	}
	return from, nil
}
