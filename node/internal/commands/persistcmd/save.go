package persistcmd

import (
	"errors"
	"time"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/persistence"
)

const (
	errSaving    = engine.Error("ERR Background save already in progress")
	errRewriting = engine.Error("ERR Background append only file rewriting already in progress")
	errFilesBusy = engine.Error("ERR Another child process is active (AOF?): can't BGSAVE right now. " +
		"Use BGSAVE SCHEDULE in order to schedule a BGSAVE whenever possible.")

	// maxBeginWait is how long BGSAVE holds its reply for a snapshot that is
	// queued behind another, such as a replica's.
	maxBeginWait = time.Second
)

type files struct{ service *persistence.Service }

// SAVE
func (f files) save(c *engine.Call) error { return okAfter(c, f.service.Save) }

// BGSAVE [SCHEDULE | CANCEL]
//
// The reply waits for the snapshot's instant, so that the client's next write is not in it.
func (f files) bgsave(c *engine.Call) error {
	if len(c.Args) == 2 && c.ArgIs(1, "CANCEL") {
		return f.cancelSave(c)
	}
	schedule := len(c.Args) == 2 && c.ArgIs(1, "SCHEDULE")
	if len(c.Args) > 1 && !schedule {
		return engine.ErrSyntax
	}
	if !c.CanSuspend() {
		return f.scheduleSave(c)
	}
	begun, err := f.service.StartSave()
	if schedule && errors.Is(err, persistence.ErrRewriting) {
		return f.scheduleSave(c)
	}
	if err != nil {
		return asReply(err)
	}
	return c.Background(func() func(*engine.Call) error {
		select {
		case <-begun:
		case <-time.After(maxBeginWait):
		}
		return func(c *engine.Call) error {
			c.Reply.Simple("Background saving started")
			return nil
		}
	})
}

func (f files) cancelSave(c *engine.Call) error {
	switch running, scheduled := f.service.CancelSave(); {
	case running:
		c.Reply.Simple("Background saving cancelled")
	case scheduled:
		c.Reply.Simple("Scheduled background saving cancelled")
	default:
		return engine.Error("ERR Background saving is currently not in progress or scheduled")
	}
	return nil
}

func (f files) scheduleSave(c *engine.Call) error {
	c.Reply.Simple("Background saving scheduled")
	return asReply(f.service.ScheduleSave())
}

// BGREWRITEAOF
func (f files) bgrewriteaof(c *engine.Call) error {
	started, err := f.service.StartRewrite()
	switch {
	case errors.Is(err, persistence.ErrRewriting):
		return errRewriting
	case started && !c.Nested(): // the snapshot waits for a transaction to end
		c.Reply.Simple("Background append only file rewriting started")
	default:
		c.Reply.Simple("Background append only file rewriting scheduled")
	}
	return err
}

// LASTSAVE
func (f files) lastsave(c *engine.Call) error {
	c.Reply.Int64(f.service.LastSave().Unix())
	return nil
}

// DEBUG RELOAD [NOSAVE]
func (f files) reload(c *engine.Call) error {
	saveFirst := len(c.Args) == 2
	for i := 2; i < len(c.Args); i++ {
		if !c.ArgIs(i, "NOSAVE") {
			return engine.Error("ERR DEBUG RELOAD only supports the NOSAVE option.")
		}
	}
	return okAfter(c, func() error { return f.service.ReloadRDB(saveFirst) })
}

// DEBUG LOADAOF
func (f files) loadaof(c *engine.Call) error { return okAfter(c, f.service.ReloadAOF) }

// okAfter runs work off the loop. The work stops all commands for a moment, so
// it would never end if a command waited for it.
func okAfter(c *engine.Call, work func() error) error {
	if !c.CanSuspend() {
		return engine.Errorf("ERR '%s' is not allowed in this context", c.Spec().FullName())
	}
	return c.Background(func() func(*engine.Call) error {
		err := work()
		return func(c *engine.Call) error {
			c.Reply.OK()
			return asReply(err)
		}
	})
}

func asReply(err error) error {
	switch {
	case errors.Is(err, persistence.ErrSaving):
		return errSaving
	case errors.Is(err, persistence.ErrRewriting):
		return errFilesBusy
	}
	return err
}
