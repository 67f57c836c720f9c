package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/migrate"
)

const movePollInterval = 20 * time.Millisecond

var errNoAtomicMoves = errors.New("cannot move slots atomically")

// Move is what a source says about one of its atomic moves.
type Move struct {
	Name      string        `json:"name"`
	Slots     string        `json:"slots"`
	SourceID  string        `json:"source"`
	TargetID  string        `json:"target"`
	State     migrate.State `json:"state"`
	Message   string        `json:"-"`
	Keys      int64         `json:"keys"`
	TotalKeys int64         `json:"total_keys"`
	Bytes     int64         `json:"bytes"`
	Updated   time.Time     `json:"-"`
}

// Moves returns the atomic moves out of the node at addr, the newest first.
func (a Admin) Moves(ctx context.Context, addr string) ([]Move, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	return listMoves(ctx, a.connect(ctx, addr))
}

func listMoves(ctx context.Context, client *redis.Client) ([]Move, error) {
	entries, err := client.Do(ctx, "CLUSTER", "GETSLOTMIGRATIONS").Slice()
	if redis.HasErrorPrefix(err, "unknown subcommand") || redis.HasErrorPrefix(err, "Unknown subcommand") {
		return nil, errNoAtomicMoves
	} else if err != nil {
		return nil, explain(client.Options().Addr, err)
	}
	var moves []Move
	for _, entry := range entries {
		pairs, _ := entry.([]any)
		fields := Info{}
		for i := 1; i < len(pairs); i += 2 {
			fields[fmt.Sprint(pairs[i-1])] = fmt.Sprint(pairs[i])
		}
		if migrate.Operation(fields["operation"]) == migrate.Exporting {
			moves = append(moves, Move{
				Name: fields["name"], Slots: fields["slot_ranges"], SourceID: fields["source_node"], TargetID: fields["target_node"],
				State: migrate.State(fields["state"]), Message: fields["message"],
				Keys: fields.Int("keys_done"), TotalKeys: fields.Int("keys_total"), Bytes: fields.Int("bytes_done"),
				Updated: time.Unix(fields.Int("last_update_time"), 0),
			})
		}
	}
	return moves, nil
}

// moveAtomically starts a move and watches it. The nodes drive it, so it goes
// on if this process ends.
func (c *Change) moveAtomically(ctx context.Context, step plan.Step) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	source := c.connect(ctx, step.Node.Addr())
	counts, err := countKeys(ctx, source, step.Slots)
	if err != nil {
		return err
	}
	earlier, err := listMoves(ctx, source)
	if err != nil {
		return err
	}
	args := slices.Concat([]any{"SLOTSRANGE"}, rangeArgs(step), []any{"NODE", step.Target.ID})
	if err := c.cluster(ctx, step.Node.Addr(), "MIGRATESLOTS", args...); err != nil {
		return err
	}
	move, err := watchMove(ctx, source, c.Display.Start(sum(counts)), func(m Move) bool {
		return m.TargetID == step.Target.ID && !slices.ContainsFunc(earlier, func(e Move) bool { return e.Name == m.Name })
	})
	if err == nil && move.State != migrate.Succeeded {
		err = fmt.Errorf("%s keeps the slots: the move ended as %s, %s", step.Node.Addr(), move.State, strconv.Quote(move.Message))
	}
	return err
}

// awaitMoves returns once the node at addr runs no atomic move.
func (a Admin) awaitMoves(ctx context.Context, addr string, display progress.Display) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	source := a.connect(ctx, addr)
	moves, err := listMoves(ctx, source)
	if errors.Is(err, errNoAtomicMoves) {
		return nil
	}
	for _, move := range slices.Backward(moves) {
		if !move.State.IsFinal() && err == nil {
			display.Printf("Waiting for a move that %s is already running", addr)
			_, err = watchMove(ctx, source, display.Start(move.TotalKeys), func(m Move) bool { return m.Name == move.Name })
		}
	}
	return err
}

func watchMove(ctx context.Context, source *redis.Client, meter *progress.Meter, isOurs func(Move) bool) (Move, error) {
	defer meter.Stop()
	var last Move
	for {
		moves, err := listMoves(ctx, source)
		if err != nil {
			return last, err
		}
		i := slices.IndexFunc(moves, isOurs)
		if i < 0 {
			return last, fmt.Errorf("%s no longer knows of the move: it may have restarted", source.Options().Addr)
		}
		meter.Add(moves[i].Keys-last.Keys, moves[i].Bytes-last.Bytes)
		if last = moves[i]; last.State.IsFinal() {
			return last, nil
		}
		select {
		case <-ctx.Done():
			return last, context.Cause(ctx)
		case <-time.After(movePollInterval):
		}
	}
}
