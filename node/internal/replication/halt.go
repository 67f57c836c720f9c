package replication

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
)

// A replica halts when its primary sends what it cannot apply. Going on would
// acknowledge a write that it lacks. It keeps what it has, and is unfit for
// promotion until a full sync has made it a copy again.

const (
	// A snapshot that cannot be read may be mended on the primary, but each try costs that a
	// whole sync. So the wait before the next doubles from the first to the last.
	firstResyncDelay = 10 * time.Second
	lastResyncDelay  = 10 * time.Minute
	// maxHaltBytes bounds a reason, which may quote the primary's bytes.
	maxHaltBytes = 300
)

// errHalted ends a link for good, since the same stream would bring the same command.
var errHalted = errors.New("this replica has halted")

// CommandFailed decides whether the stream goes on after a command that has failed.
func (a *applier) CommandFailed(f engine.Failure) (stop bool) {
	l := a.link
	l.counters.failures.Add(1)
	cause := fmt.Sprintf("the primary sent %s, which fails here: %s", strings.ToUpper(f.Command), engine.ErrorText(f.Err))
	fatal := l.config().PropagationErrorBehavior != config.PropagationIgnore
	if f.Unsupported {
		// The rest of an error about an unknown command quotes the user's data.
		cause, _, _ = strings.Cut(cause, ", with args beginning with")
	} else if !fatal {
		a.ignore(cause)
		return false
	}
	a.stoppedBy = &f
	if cause = l.haltFor(cause); !f.Unsupported {
		a.fatal = fmt.Errorf("%s (propagation-error-behavior is %s)", cause, l.config().PropagationErrorBehavior)
	}
	return true
}

// ignore lets a failed command pass into the AOF, until a rewrite has removed it.
func (a *applier) ignore(cause string) {
	a.link.aof.ExpectFailures()
	a.link.disk.DataDiverged()
	if time.Since(a.failureLoggedAt) >= time.Second {
		a.failureLoggedAt = time.Now()
		a.link.log.Error("a command from the primary failed here, so the data may differ from the primary's", "error", printable(cause))
	}
}

// concludeHalt follows the last command that the applier has run.
func (a *applier) concludeHalt() error {
	l := a.link
	if a.fatal != nil {
		l.process.Fail(a.fatal) // its files lack the failed transaction, and stay as they are
	} else if a.stoppedBy.Partial {
		// No offset describes half a transaction, and whoever resumed would repeat that half.
		l.exclusively(func(*engine.Call) {
			l.disk.DataReplaced()
			l.locked(func() {
				l.dropReplicasLocked(errHistoryChanged)
				l.startHistoryLocked(history{id: randomID(), tracked: !l.standsBy}) // it may just have been promoted
			})
			l.recordHistory()
		})
	}
	return errHalted
}

func (l *link) haltFor(cause string) (shown string) {
	shown = printable(cause)
	l.locked(func() { l.halted = shown })
	l.log.Error("this replica has halted, and will not be promoted", "primary", l.primary.String(), "offset", l.journal.End(), "cause", shown)
	l.announceLinkChange()
	return shown
}

// printable keeps the primary's bytes on one line of INFO.
func printable(text string) string {
	quoted := strconv.QuoteToASCII(text[:min(len(text), maxHaltBytes)])
	return strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `'`)
}

// mayRetry is given what has ended a connection, and waits as long as a halt requires.
func (l *link) mayRetry(cause error) bool {
	if !errors.Is(cause, rdb.ErrUnsupported) {
		return !errors.Is(cause, errHalted)
	}
	l.haltFor(cause.Error())
	l.unreadable, l.resyncDelay = true, min(max(2*l.resyncDelay, firstResyncDelay), lastResyncDelay)
	select {
	case <-time.After(l.resyncDelay):
		return true
	case <-l.ctx.Done():
		return false
	}
}

// retryHalted has a halted replica ask the same primary for a full sync. The call is Exclusive.
func (s *Service) retryHalted(primary config.HostPort) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	due := s.link != nil && s.link.halted != "" && s.link.primary == primary
	if due {
		s.followLocked(primary)
	}
	return due
}
