package aof

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/vfs"
)

const readBufferBytes = 256 << 10

// A Replayer receives what an AOF holds.
type Replayer interface {
	// StartFile is called for each file, whose commands start in database 0. It
	// returns the reader to use, so that it can count the bytes.
	StartFile(path string, content io.Reader) io.Reader
	// Snapshot reads the RDB data at the start of a file to its end.
	Snapshot(r *rdb.Reader) error
	// Command borrows args. It must hold back the commands after a MULTI until
	// their EXEC, which may never come.
	Command(args [][]byte) error
}

// Read replays the files of an AOF in order, and changes none. An unfinished
// end is returned as a Tear, and any other fault as an error that names the
// file, the offset and the cause.
func Read(fsys vfs.FS, paths []string, replayer Replayer) (tear *Tear, err error) {
	for i, path := range paths {
		size, err := fsys.Size(path)
		if err != nil {
			return nil, err
		}
		// A rewrite lists its new file before the last write to the old one, so
		// empty files may follow a torn one. A base is whole before it is listed.
		if tear != nil && (size > 0 || i == 1 && !strings.HasSuffix(tear.Path, ".incr.aof")) {
			return nil, fmt.Errorf("%v, and this is not the last file of the AOF", tear)
		}
		if size == 0 && tear != nil {
			continue
		}
		if tear, err = readFile(fsys, path, replayer); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return tear, nil
}

func readFile(fsys vfs.FS, path string, replayer Replayer) (*Tear, error) {
	content, err := vfs.OpenContent(fsys, path)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	c := commandReader{src: replayer.StartFile(path, content), multiAt: -1}
	magic := make([]byte, len(rdb.Magic))
	_, _ = content.ReadAt(magic, 0) // a fault shows again in the reading proper
	if string(magic) == rdb.Magic || strings.HasSuffix(path, ".base.rdb") {
		snapshot, err := rdb.NewReader(c.src)
		if err != nil {
			return nil, err
		}
		if err := replayer.Snapshot(snapshot); err != nil {
			return nil, err
		}
		c.src, c.offset = snapshot.Rest(), snapshot.Offset()
	}
	if c.end, err = endOfData(content.SectionReader, c.offset); err != nil {
		return nil, err
	}
	if err := c.replay(replayer); err != nil {
		return nil, err
	}
	return c.tear(path, content.SectionReader)
}

// commandReader reads the commands between offset and end.
type commandReader struct {
	src     io.Reader
	offset  int64 // of the next record
	end     int64
	multiAt int64 // the offset of the open MULTI, or -1
}

func (c *commandReader) replay(replayer Replayer) (err error) {
	var (
		buf, window []byte // window is what has been read from offset on
		args        [][]byte
		size        int
	)
	for {
		args, size, err = parseRecord(window, args[:0])
		switch {
		case err != nil:
			return fmt.Errorf("offset %d: %w (in the record at offset %d)", c.offset+int64(size), err, c.offset)
		case size <= len(window):
			if err := c.apply(args, replayer); err != nil {
				return fmt.Errorf("offset %d: %w", c.offset, err)
			}
			window, c.offset = window[size:], c.offset+int64(size)
		case int64(size) > c.end-c.offset:
			return nil
		default:
			// The file has these bytes, so it is safe to make room for them.
			// Doubling keeps the parsing of a long command linear.
			want := int(min(int64(max(size, 2*len(window), readBufferBytes)), c.end-c.offset))
			if want > len(buf) {
				buf = make([]byte, want)
			}
			if _, err := io.ReadFull(c.src, buf[copy(buf, window):want]); err != nil {
				return fmt.Errorf("offset %d: %w", c.offset, err)
			}
			window = buf[:want]
		}
	}
}

func (c *commandReader) apply(args [][]byte, replayer Replayer) error {
	switch {
	case len(args) == 0:
		return nil
	case isCommand(args, "MULTI"):
		if c.multiAt >= 0 {
			return fmt.Errorf("MULTI inside the transaction that starts at offset %d", c.multiAt)
		}
		c.multiAt = c.offset
	case isCommand(args, "EXEC"):
		if c.multiAt < 0 {
			return errors.New("EXEC without MULTI")
		}
		c.multiAt = -1
	}
	return replayer.Command(args)
}

func isCommand(args [][]byte, name string) bool {
	return len(args) == 1 && bytes.EqualFold(args[0], []byte(name))
}
