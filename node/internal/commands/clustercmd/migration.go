package clustercmd

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/node/internal/engine"
)

// CLUSTER MIGRATION IMPORT first last [first last ...] | CANCEL (ID id | ALL) | STATUS [ID id | ALL]
func (h *handlers) migration(c *engine.Call) error {
	if c.ArgIs(2, "IMPORT") {
		return h.importSlots(c)
	}
	reports := h.moves.Reports()
	switch {
	case !c.ArgIs(2, "STATUS") && !c.ArgIs(2, "CANCEL"):
		return errors.New("unknown argument")
	case len(c.Args) == 5 && c.ArgIs(3, "ID"):
		reports = slices.DeleteFunc(reports, func(r migrate.Report) bool { return r.ID != string(c.Arg(4)) })
	case len(c.Args) == 4 && c.ArgIs(3, "ALL"), len(c.Args) == 3 && c.ArgIs(2, "STATUS"):
	default:
		return engine.ErrSyntax
	}
	if c.ArgIs(2, "STATUS") {
		describeMigrations(c, reports)
		return nil
	}
	return askPeers(c, func() func(*engine.Call) error {
		cancelled, err := h.moves.Cancel(reports)
		return func(c *engine.Call) error {
			c.Reply.Int(cancelled)
			return err
		}
	})
}

func (h *handlers) importSlots(c *engine.Call) error {
	order, err := parseRanges(c, 3)
	if err != nil {
		return err
	}
	return askPeers(c, func() func(*engine.Call) error {
		id, err := h.moves.Import(order.Slots)
		return func(c *engine.Call) error {
			c.Reply.BulkString(id)
			return err
		}
	})
}

func askPeers(c *engine.Call, work func() func(*engine.Call) error) error {
	if !c.CanSuspend() {
		return errors.New("This command asks another node, so it is not allowed inside a transaction or a script")
	}
	return c.Background(work)
}

// parseRanges reads the rest of the arguments as first and last slots.
func parseRanges(c *engine.Call, first int) (order migrate.Order, err error) {
	if left := len(c.Args) - first; left <= 0 || left%2 != 0 {
		return order, c.ErrArity()
	}
	for i := first; i < len(c.Args) && err == nil; i += 2 {
		err = addRange(&order, c.Arg(i), c.Arg(i+1))
	}
	return order, err
}

func describeMigrations(c *engine.Call, reports []migrate.Report) {
	w := c.Reply
	w.Array(len(reports))
	for _, r := range reports {
		operation, state, ended := "migrate", string(r.State), int64(-1)
		if r.Operation == migrate.Importing {
			operation = "import"
		}
		if r.State.IsFinal() {
			state = map[migrate.State]string{migrate.Succeeded: "completed", migrate.Failed: "failed", migrate.Cancelled: "canceled"}[r.State]
			ended = r.Updated.UnixMilli()
		}
		w.Map(12)
		textField(w, "id", r.ID)
		textField(w, "slots", slotRanges(r.Move))
		textField(w, "source", r.SourceID)
		textField(w, "dest", r.TargetID)
		textField(w, "operation", operation)
		textField(w, "state", state)
		textField(w, "last_error", r.Message)
		intField(w, "retries", 0)
		intField(w, "create_time", r.Created.UnixMilli())
		intField(w, "start_time", r.Created.UnixMilli())
		intField(w, "end_time", ended)
		intField(w, "write_pause_ms", r.PausedFor.Milliseconds())
	}
}

func slotRanges(move migrate.Move) string {
	ranges := make([]string, len(move.Slots))
	for i, run := range move.Slots {
		ranges[i] = fmt.Sprintf("%d-%d", run.First, run.Last)
	}
	return strings.Join(ranges, " ")
}

// takeOrder is the source's side of CLUSTER MIGRATION.
//
// CLUSTER SYNCSLOTS ORDER START target-id first last [first last ...] | STATE move-id | CANCEL move-id
func (h *handlers) takeOrder(c *engine.Call) error {
	switch subject := string(c.Arg(4)); {
	case c.ArgIs(3, "START"):
		order, err := parseRanges(c, 5)
		if err != nil {
			return err
		}
		order.TargetID = subject
		ids, err := h.moves.Export([]migrate.Order{order})
		c.Reply.Simple("OK " + strings.Join(ids, " "))
		return err
	case c.ArgIs(3, "CANCEL"):
		c.Reply.Simple(fmt.Sprint("OK ", h.moves.CancelExport(subject)))
		return nil
	case c.ArgIs(3, "STATE"):
		r, found := h.moves.Report(subject)
		if !found {
			return errors.New("No such move")
		}
		c.Reply.Simple(fmt.Sprint("OK ", r.State, " ", strings.Join(strings.Fields(r.Message), " ")))
		return nil
	}
	return engine.ErrSyntax
}
