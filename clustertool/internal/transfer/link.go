package transfer

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
)

// incoming is a snapshot that a primary has begun to send, as to a replica.
type incoming struct {
	offset int64  // where the stream of writes goes on
	mark   string // what follows a snapshot whose size was not announced
}

// requestSnapshot leaves c at the snapshot's first byte.
func (c *conn) requestSnapshot(sync ...string) (in incoming, err error) {
	// Valkey sends a replica of unknown version an old format, which cannot hold expiring fields.
	for _, options := range [][]string{{"REPLCONF", "capa", "eof", "capa", "psync2"}, {"REPLCONF", "version", rdb.ValkeyRelease}} {
		if reply, err := c.call(options...); err != nil && reply.Kind != resp.Error {
			return in, err
		}
	}
	if err := c.send(sync...); err != nil {
		return in, err
	}
	return c.awaitSnapshot(sync[0])
}

// awaitSnapshot also returns when a node says that it is ready for a cut.
func (c *conn) awaitSnapshot(command string) (in incoming, err error) {
	for {
		raw, err := c.in.ReadSlice('\n')
		if err != nil {
			return in, c.explain(err)
		}
		switch line := strings.TrimSpace(string(raw)); {
		case line == "": // the primary is preparing, and still alive
		case strings.HasPrefix(line, "+FULLRESYNC "):
			if in.offset, err = strconv.ParseInt(line[strings.LastIndexByte(line, ' ')+1:], 10, 64); err != nil {
				return in, fmt.Errorf("%s gives no offset in %.100q", c.addr, line)
			}
		case strings.HasPrefix(line, "$EOF:"):
			in.mark = strings.TrimPrefix(line, "$EOF:")
			return in, nil
		case line[0] == '$', line == "+READY":
			return in, nil
		default:
			return in, fmt.Errorf("%s answers %s with: %.200s", c.addr, command, strings.TrimPrefix(line, "-"))
		}
	}
}

// countedStream knows how far into the replication stream it has been read.
type countedStream struct {
	*bufio.Reader
	source   io.Reader
	received int64
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// streamAfter returns the writes that follow a snapshot that r has read to its end.
func (in incoming) streamAfter(r *rdb.Reader) (*countedStream, error) {
	s := &countedStream{source: r.Rest(), received: in.offset}
	mark := make([]byte, len(in.mark))
	if _, err := io.ReadFull(s.source, mark); err != nil {
		return nil, err
	} else if string(mark) != in.mark {
		return nil, fmt.Errorf("the snapshot ends with %q, not with its mark", mark)
	}
	s.Reader = bufio.NewReaderSize(readerFunc(func(p []byte) (int, error) {
		n, err := s.source.Read(p)
		s.received += int64(n)
		return n, err
	}), bufferBytes)
	return s, nil
}

func (s *countedStream) offset() int64 { return s.received - int64(s.Buffered()) }
