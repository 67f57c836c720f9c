// Package sandbox replays a snapshot and a journal beside a node's data, and
// sends back the outcome as a snapshot.
//
// That is how a restore finds the state of keys at some moment. The commands run
// as they do on a replica: no key expires, and slots do not matter. Nothing of it
// reaches the node's clients, its journal or its files.
package sandbox

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/capacity"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/replay"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

const (
	readBytes = 256 << 10
	// minRoomBytes is what a sandbox may take however full the node is.
	minRoomBytes = 4 << 20
	// stallTimeout is long, as the client may read much of a backup between two keys that it sends.
	stallTimeout = time.Hour
)

const errNoRoom = engine.Error("OOM the keys do not fit in the memory that this node can spare")

// Service runs a node's sandboxes, one at a time.
type Service struct {
	node     *engine.Engine
	commands func(*engine.Engine) [][]engine.Spec
	turn     sync.Mutex
}

// New returns the service. commands gives the groups of commands for a sandbox's
// engine, of which it takes SELECT and those that write.
func New(node *engine.Engine, commands func(*engine.Engine) [][]engine.Spec) *Service {
	return &Service{node: node, commands: commands}
}

// Serve reads an RDB file and then commands, the last of which is SYNC. It answers
// with an error, or with "+OK failures first-failure" and an RDB file.
func (s *Service) Serve(socket net.Conn, databases int) {
	s.turn.Lock()
	defer s.turn.Unlock()
	conn := resp.StallGuard{Conn: socket, Timeout: func() time.Duration { return stallTimeout }}
	b, err := s.open(databases)
	if err == nil {
		err = b.serve(conn)
		b.close()
	}
	if err == nil || b != nil && b.answered {
		return
	}
	if errors.Is(err, errNoRoom) {
		err = errNoRoom
	} else {
		err = engine.Errorf("ERR %v", err)
	}
	var reply resp.Writer
	reply.Error(engine.ErrorText(err))
	if _, err := conn.Write(reply.Bytes()); err == nil {
		_, _ = io.Copy(io.Discard, conn) // closing with unread input would discard the reply
	}
}

// room leaves the node as much again, as the keys may be about to be written to it.
func (s *Service) room() int64 {
	room := int64(1) << 62
	if total, _ := capacity.Memory(); total > 0 {
		room = (total/4*3 - s.node.UsedMemory()) / 2
	}
	if limit := s.node.Config.Get().MaxMemory; limit > 0 {
		room = min(room, limit/4)
	}
	return max(room, minRoomBytes)
}

type sandbox struct {
	engine    *engine.Engine
	roomBytes int64
	close     func()

	ended, answered bool
	failures        int
	firstFailure    string
	fatal           error
}

func (s *Service) open(databases int) (*sandbox, error) {
	data, err := store.New(databases, 1)
	if err != nil {
		return nil, err
	}
	cfg := config.Default()
	cfg.Databases, cfg.Limits, cfg.RDBCompression = databases, s.node.Config.Get().Limits, false
	b := &sandbox{roomBytes: s.room(), engine: engine.New(engine.Options{
		Config: config.NewLive(cfg), Log: slog.New(slog.DiscardHandler), Loops: 1, Store: data, Journal: journal.New(), Types: s.node.Types,
	})}
	if ceiling := data.Ceiling(); ceiling > 0 {
		b.roomBytes = min(b.roomBytes, ceiling/2)
	}
	writes := func(cmd engine.Spec) bool {
		return cmd.Flags&(spec.Write|spec.MayReplicate) != 0 && cmd.Flags&spec.Scripted == 0
	}
	commands := slices.DeleteFunc(slices.Concat(s.commands(b.engine)...), func(cmd engine.Spec) bool {
		return cmd.Name != "select" && !writes(cmd) && !slices.ContainsFunc(cmd.Subcommands, writes)
	})
	commands = append(commands, engine.Spec{Name: "sync", Arity: 1, Handler: func(*engine.Call) error {
		b.ended = true
		return nil
	}})
	if err := b.engine.Bind(engine.Services{Table: spec.NewTable(commands), Saver: b}); err != nil {
		data.Close()
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	var maintaining sync.WaitGroup
	maintaining.Go(func() { data.Maintain(ctx) })
	b.close = func() {
		cancel()
		maintaining.Wait()
		data.Close()
	}
	return b, nil
}

// SaveAfterFlush implements engine.Saver. A sandbox has no files.
func (*sandbox) SaveAfterFlush() {}

// CommandFailed implements engine.Replayer. Like a replica, a sandbox goes on after a command that meets other data than it did.
func (b *sandbox) CommandFailed(f engine.Failure) (stop bool) {
	text := fmt.Sprintf("%.40q fails with %.200q", f.Command, engine.ErrorText(f.Err))
	if f.Unsupported {
		b.fatal = errors.New(text)
	} else if b.failures++; b.failures == 1 {
		b.firstFailure = text
	}
	return f.Unsupported
}

func (b *sandbox) serve(conn io.ReadWriter) error {
	file, err := rdb.NewReader(boundedReader{b, conn})
	if err != nil {
		return err
	}
	data, err := snapshot.Load(b.engine, file, snapshot.KeepExpired)
	if err != nil {
		return err
	}
	player := replay.New(b.engine, engine.FromAOF(b), connection.Origin{}, func() {}, func(c *engine.Call, _ *engine.Client) { data.Install(c) })
	defer player.Close()
	if err := b.play(player, file.Rest()); err != nil {
		return err
	}
	outcome, err := snapshot.Take(context.Background(), b.engine, func(snapshot.Aux) {})
	if err != nil {
		return err
	}
	defer outcome.Close()
	b.answered = true
	if _, err := fmt.Fprintf(conn, "+OK %d %s\r\n", b.failures, b.firstFailure); err != nil {
		return err
	}
	return outcome.WriteRDB(context.Background(), conn)
}

func (b *sandbox) play(player *replay.Player, commands io.Reader) error {
	for input := make([]byte, 0, readBytes); !b.ended; {
		if len(input) == cap(input) {
			input = slices.Grow(input, len(input))
		}
		n, err := commands.Read(input[len(input):cap(input)])
		if err != nil {
			return err
		}
		input = input[:len(input)+n]
		consumed, err := player.Play(context.Background(), input, func(int) error {
			if b.fatal == nil && b.isFull() {
				return errNoRoom
			}
			return b.fatal
		})
		switch {
		case err != nil:
			return err
		case int64(len(input)-consumed) > b.roomBytes:
			return errNoRoom
		case consumed > 0:
			input = append(input[:0], input[consumed:]...)
		}
	}
	return nil
}

func (b *sandbox) isFull() bool { return b.engine.Store.UsedEstimate() > b.roomBytes }

// boundedReader fails once the sandbox is full.
type boundedReader struct {
	sandbox *sandbox
	source  io.Reader
}

func (r boundedReader) Read(p []byte) (int, error) {
	if r.sandbox.isFull() {
		return 0, errNoRoom
	}
	return r.source.Read(p)
}
