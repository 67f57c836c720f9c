// Package replay runs commands that have run before: those of an AOF, of a
// primary's stream and of a slot move.
package replay

import (
	"context"
	"strings"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// Player is a client with a worker of its own, for one goroutine.
type Player struct {
	Worker *engine.Worker
	Client *engine.Client

	engine *engine.Engine
	hangUp func()
	// The engine signals woken only once for each time that it parks the client, so
	// a wait for the AOF meanwhile must not take that signal.
	woken, committed chan struct{}
}

// New connects a client. setUp may be nil, and runs while no command does, as others
// read the client's fields. hangUp is called if the client is killed, and must not block.
func New(e *engine.Engine, source engine.Source, origin connection.Origin, hangUp func(), setUp func(*engine.Call, *engine.Client)) *Player {
	p := &Player{Worker: e.NewWorker(), engine: e, hangUp: hangUp, woken: make(chan struct{}, 1), committed: make(chan struct{}, 1)}
	p.Worker.Do(spec.Exclusive, func(c *engine.Call) {
		if p.Client = e.NewReplayClient(p, origin, source); setUp != nil {
			setUp(c, p.Client)
		}
	})
	return p
}

// Close disconnects the client.
func (p *Player) Close() {
	p.Worker.Disconnect(p.Client)
	p.Worker.Close()
}

// Wake implements connection.Transport.
func (p *Player) Wake() {
	if doorbell.Ring(p.woken); p.Client.Killed() {
		p.hangUp()
	}
}

// ClosedError says that the engine has ended the client, as it does after malformed input.
type ClosedError struct{ LastReply string }

func (e *ClosedError) Error() string { return e.LastReply }

// Play runs the whole commands in input, and returns their length. It calls
// afterBatch with the length of each batch, and stops if that fails.
func (p *Player) Play(ctx context.Context, input []byte, afterBatch func(bytes int) error) (consumed int, _ error) {
	for {
		if err := p.engine.CheckAddresses(len(input) - consumed); err != nil {
			return consumed, err
		}
		n, replies, status := p.Worker.Serve(p.Client, input[consumed:])
		consumed += n
		if err := afterBatch(n); err != nil {
			return consumed, err
		}
		switch status {
		case connection.More:
		case connection.NeedInput:
			return consumed, nil
		case connection.Finished:
			text := strings.TrimSpace(string(replies))
			return consumed, &ClosedError{text[strings.LastIndexByte(text, '\n')+1:]}
		case connection.Parked:
			if err := await(ctx, p.woken); err != nil {
				return consumed, err
			}
		}
	}
}

// Commit waits until the AOF has the journal up to end, which holds the stream
// to the pace of the disk as it would a client.
func (p *Player) Commit(ctx context.Context, end journal.Position) error {
	for {
		wait, err := p.engine.Journal.Commit(end)
		if wait == nil {
			return err
		}
		cancel := wait.Notify(end, func() { doorbell.Ring(p.committed) })
		err = await(ctx, p.committed)
		if cancel(); err != nil {
			return err
		}
	}
}

func await(ctx context.Context, signal <-chan struct{}) error {
	select {
	case <-signal:
	case <-ctx.Done():
	}
	return context.Cause(ctx)
}
