package aof

import (
	"bytes"
	"fmt"
	"io"
	"strings"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/vfs"
)

const readBufferBytes = 256 << 10

// A Replayer receives what an AOF holds.
type Replayer interface {
	// StartFile is called for each file, whose commands start in database 0. It
	// returns the reader to use, so that it can count the bytes.
	StartFile(path string, content io.Reader) io.Reader
	// Snapshot reads the RDB data at the start of a file to its end.
	Snapshot(r *rdb.Reader) error
	// Commands borrows some whole commands. It must hold back those after a MULTI
	// until their EXEC, which may never come. With an error it returns the length
	// of the commands up to and including the one that failed.
	Commands(encoded []byte) (int, error)
}

// Ending is what Read finds at the end of an AOF.
type Ending struct {
	// Tear is nil if the last record is whole.
	Tear *Tear
	// Mark is the place of the last whole record, if the Log was told of one.
	Mark Mark
}

// Read replays the files of an AOF in order, and changes none. Any fault but an
// unfinished end is an error that names the file, the offset and the cause.
func Read(fsys vfs.FS, paths []string, replayer Replayer) (end Ending, err error) {
	for i, path := range paths {
		size, err := fsys.Size(path)
		if err != nil {
			return end, err
		}
		// A rewrite lists its new file before the last write to the old one, so
		// empty files may follow a torn one. A base is whole before it is listed.
		if end.Tear != nil && (size > 0 || i == 1 && !strings.HasSuffix(end.Tear.Path, ".incr.aof")) {
			return end, fmt.Errorf("%v, and this is not the last file of the AOF", end.Tear)
		}
		if size == 0 && i > 0 {
			continue
		}
		if end, err = readFile(fsys, path, end.Mark, replayer); err != nil {
			return end, fmt.Errorf("%s: %w", path, err)
		}
	}
	return end, nil
}

// readFile is given the Mark at the end of the files before.
func readFile(fsys vfs.FS, path string, before Mark, replayer Replayer) (end Ending, err error) {
	content, err := vfs.OpenContent(fsys, path)
	if err != nil {
		return end, err
	}
	defer content.Close()
	c := commandReader{src: replayer.StartFile(path, content), multiAt: -1}
	magic := make([]byte, rdb.HeaderBytes)
	_, _ = content.ReadAt(magic, 0) // a fault shows again in the reading proper
	if rdb.HasMagic(magic) || strings.HasSuffix(path, ".base.rdb") {
		snapshot, err := rdb.NewReader(c.src)
		if err != nil {
			return end, err
		}
		if err := replayer.Snapshot(snapshot); err != nil {
			return end, err
		}
		c.src, c.offset, c.marks.begun = snapshot.Rest(), snapshot.Offset(), true
	}
	if c.end, err = endOfData(content.SectionReader, c.offset); err != nil {
		return end, err
	}
	if err := c.replay(replayer); err != nil {
		return end, err
	}
	whole := content.Size()
	if end.Tear, err = c.tear(path, content.SectionReader); end.Tear != nil {
		whole = end.Tear.Offset
	}
	end.Mark = c.marks.at(whole, before)
	return end, err
}

// commandReader reads the commands between offset and end.
type commandReader struct {
	src     io.Reader
	offset  int64 // of the next record
	end     int64
	multiAt int64 // the offset of the open MULTI, or -1
	marks   markReader
	args    [][]byte
}

func (c *commandReader) replay(replayer Replayer) error {
	var buf, window []byte // window is what has been read from offset on
	for {
		run, next, fault := c.scan(window)
		if n, err := replayer.Commands(window[:run]); err != nil {
			return fmt.Errorf("offset %d: %w", c.offset+int64(startOfLast(window[:n])), err)
		}
		window, c.offset = window[run:], c.offset+int64(run)
		switch {
		case fault != nil:
			return fault
		case next <= len(window):
			if r, ok := replayer.(Tolerant); ok && string(window[:next]) == divergedAnnotation {
				r.ExpectFailures()
			}
			if r, ok := replayer.(Timed); ok && c.multiAt < 0 {
				if unix, ok := parseTimestamp(window[:next]); ok {
					r.Timestamp(unix, c.offset)
				}
			}
			c.marks.annotation(window[:next], c.offset, c.offset+int64(next))
			c.offset += int64(next)
			window = window[next:]
		case int64(next) > c.end-c.offset:
			return nil
		default:
			// The file has these bytes, so it is safe to make room for them.
			// Doubling keeps the parsing of a long command linear.
			want := int(min(int64(max(next, 2*len(window), readBufferBytes)), c.end-c.offset))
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

// scan measures the run of whole commands that window starts with, and the
// record after it, which is an annotation, incomplete or faulty.
func (c *commandReader) scan(window []byte) (run, next int, fault error) {
	for {
		at := c.offset + int64(run)
		c.args, next, fault = parseRecord(window[run:], c.args[:0])
		switch {
		case fault != nil:
			return run, 0, fmt.Errorf("offset %d: %w (in the record at offset %d)", at+int64(next), fault, at)
		case next > len(window)-run || len(c.args) == 0:
			return run, next, nil
		case isCommand(c.args, "MULTI"):
			if c.multiAt >= 0 {
				return run, 0, fmt.Errorf("offset %d: MULTI inside the transaction that starts at offset %d", at, c.multiAt)
			}
			c.multiAt = at
		case isCommand(c.args, "EXEC"):
			if c.multiAt < 0 {
				return run, 0, fmt.Errorf("offset %d: EXEC without MULTI", at)
			}
			c.multiAt = -1
		}
		if !bytes.EqualFold(c.args[0], []byte("SELECT")) {
			c.marks.command()
		}
		run += next
	}
}

// startOfLast returns where the last of some whole commands starts.
func startOfLast(commands []byte) (start int) {
	for {
		_, size, err := parseRecord(commands[start:], nil)
		if err != nil || start+size >= len(commands) {
			return start
		}
		start += size
	}
}

func isCommand(args [][]byte, name string) bool {
	return len(args) == 1 && bytes.EqualFold(args[0], []byte(name))
}
