package restore

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/slotd/slotd/clustertool/internal/transfer"
	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/slots"
)

const sendBytes = 256 << 10

var errNoRoom = errors.New("its keys do not fit in the memory that a node can spare")

// trySandboxes opens one on each node, and sends it nothing.
func (r *Restore) trySandboxes(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for _, shard := range r.into.Shards {
		if _, err := r.openSandbox(ctx, shard.Addr, 1); err != nil {
			return err
		}
	}
	return nil
}

func (r *Restore) openSandbox(ctx context.Context, addr string, databases int) (transfer.Stream, error) {
	node, err := transfer.OpenStream(ctx, addr, r.into.Admin)
	if err != nil {
		return node, err
	}
	reply, err := node.Call("JOURNAL", "REPLAY", strconv.Itoa(databases))
	if transfer.IsForbidden(reply) {
		err = fmt.Errorf("the journal cannot be replayed, which needs an upgraded slotd and the right to JOURNAL: %w", err)
	}
	return node, err
}

// inSandbox has a node replay the scope, and gives the outcome to visit. The note tells of commands that failed.
func (s *scope) inSandbox(ctx context.Context, visit func(*rdb.Reader) error) (note string, _ error) {
	var addr string
	select {
	case addr = <-s.sandboxes:
		defer func() { s.sandboxes <- addr }()
	case <-ctx.Done():
		return "", context.Cause(ctx)
	}
	ctx, hangUp := context.WithCancelCause(ctx)
	defer hangUp(nil)
	node, err := s.openSandbox(ctx, addr, s.lastDB+1)
	if err != nil {
		return "", err
	}
	// The node may refuse at any point, so its reply is awaited meanwhile.
	sent := make(chan struct{})
	go func() {
		defer close(sent)
		if err := s.send(ctx, node); err != nil {
			hangUp(err)
		}
	}()
	awaitReply(node, sent)
	reply, err := node.Reply("JOURNAL REPLAY")
	if err != nil {
		if strings.HasPrefix(reply.Text, "OOM") {
			err = errNoRoom
		}
		hangUp(err)
	}
	if <-sent; ctx.Err() != nil {
		return "", context.Cause(ctx)
	}
	if failures, first, _ := strings.Cut(strings.TrimPrefix(reply.Text, "OK "), " "); failures != "0" {
		note = fmt.Sprintf("%s of the journal's commands failed, as they would have on a replica. The first: %s", failures, first)
	}
	outcome, err := rdb.NewReader(node.In())
	if err == nil {
		err = visit(outcome)
	}
	if errors.As(err, new(*rdb.Error)) {
		err = fmt.Errorf("reading what %s has replayed: %w", addr, err)
	}
	return note, err
}

// awaitReply returns at the node's first byte, or once its silence has outlasted the sending.
func awaitReply(node transfer.Stream, sent <-chan struct{}) {
	for {
		if _, err := node.In().Peek(1); !errors.Is(err, os.ErrDeadlineExceeded) {
			return
		}
		select {
		case <-sent:
			return
		default:
		}
	}
}

func (s *scope) send(ctx context.Context, node transfer.Stream) error {
	out := bufio.NewWriterSize(node, sendBytes)
	if err := s.sendBase(ctx, out); err != nil {
		return err
	}
	db := 0
	var keys, args [][]byte
	err := s.EachWrite(ctx, 0, func(r *archive.Reader) (err error) {
		var kind effect
		kind, keys, _ = s.classify(&r.Entry, keys)
		if args = s.pick(args[:0], r, kind, keys); len(args) == 0 {
			return nil
		}
		if r.Position.DB != db {
			db = r.Position.DB
			_, _ = out.Write(resp.AppendCommand(out.AvailableBuffer(), "SELECT", strconv.Itoa(db))) // its error sticks
		}
		if len(args) == len(r.Args) {
			_, err = out.Write(r.Raw)
		} else {
			_, err = out.Write(resp.AppendCommand(out.AvailableBuffer(), args...))
		}
		return err
	})
	if err != nil {
		return err
	}
	_, _ = out.Write(resp.AppendCommand(nil, "SYNC"))
	return out.Flush()
}

func (s *scope) sendBase(ctx context.Context, out *bufio.Writer) error {
	if s.File == nil {
		return rdb.NewWriter(out, rdb.Options{}).Close()
	}
	return s.plan.Base.Read(ctx, s.File, false, func(r *rdb.Reader) error {
		w := rdb.NewWriter(out, rdb.Options{Version: r.Version()})
		err := archive.EachRecord(r, func(record *rdb.Record) error {
			if record.Kind == rdb.LibraryRecord && !s.selection.Partial {
				w.Library(record.Value)
			} else if record.Kind == rdb.KeyRecord && s.needs(record.Key, slots.ForKey(record.Key)) {
				return w.CopyKey(r)
			}
			return nil
		})
		if err != nil {
			return err
		}
		return w.Close()
	})
}

// pick appends as much of a command as the sandbox needs.
func (s *scope) pick(args [][]byte, r *archive.Reader, kind effect, keys [][]byte) [][]byte {
	needed := func(key []byte) bool {
		if r.Position.Moving && len(s.inFlight) > 0 && !s.Importing && r.Is("DEL") && s.inFlight[flightName(r.Position.DB, key)] {
			return false
		}
		return s.needs(key, slots.ForKey(key))
	}
	switch {
	case kind == onDatabase, kind == onFunctions && !s.selection.Partial:
		return append(args, r.Args...)
	case kind == onKeys && s.around.Has(slots.ForKey(keys[0])), kind == onEachKey && len(keys) == 1 && needed(keys[0]):
		return append(args, r.Args...)
	case kind != onEachKey || len(keys) == 1:
		return nil
	}
	args = append(args, r.Args[0])
	for i, step := 1, (len(r.Args)-1)/len(keys); i+step <= len(r.Args); i += step {
		if needed(r.Args[i]) {
			args = append(args, r.Args[i:i+step]...)
		}
	}
	if len(args) == 1 {
		return nil
	}
	return args
}
