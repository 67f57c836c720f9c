package search

import (
	"cmp"
	"errors"
	"time"

	"github.com/slotd/slotd/internal/indexdefs"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/search/schema"
)

// MaxTimeout is the time limit of a query that asks for none.
const MaxTimeout = 10 * time.Minute

const (
	errForbidden = engine.Error("NOPERM User does not have the required permissions to query the index")
	// ErrNested refuses a command that would have to wait for other nodes.
	ErrNested = engine.Error("ERR this command covers all shards, so it cannot be part of a transaction or a script")
	// errStale is a shard's answer when it has another definition than the node that asks.
	errStale = engine.Error("TRYAGAIN The index has just changed, or the shards have yet to agree on its definition")
)

// Caller is the client of a command.
type Caller struct {
	User string
	// May reports whether it may read, or also write, every key with a prefix. It is nil if it may do anything.
	May func(prefix string, write bool) bool
	// Nested says that the command is part of a transaction or a script, and runs under Lend.
	Nested bool
	// Received is when its time limit starts. Zero means now.
	Received time.Time
}

func (c Caller) check(s *schema.Schema, write bool) error {
	for _, prefix := range s.Prefixes {
		if c.May != nil && !c.May(prefix, write) {
			return errForbidden
		}
	}
	return nil
}

// job is one command about one index.
type job struct {
	Caller
	// args is the whole command, with its name in upper case. The index's name is the first argument.
	args     []string
	entry    indexdefs.Entry
	digest   uint64
	schema   *schema.Schema
	catalog  indexdefs.Catalog
	started  time.Time
	deadline time.Time
}

func (j *job) isLate() bool { return time.Now().After(j.deadline) }

func (j *job) checkTime() error {
	if j.isLate() {
		return errTimeout
	}
	return nil
}

func (j *job) setTimeout(timeout time.Duration) {
	if timeout == 0 || timeout > MaxTimeout {
		timeout = MaxTimeout
	}
	j.deadline = j.started.Add(timeout)
}

// errUnknownIndex has the words that clients look for, which differ by command.
func errUnknownIndex(args []string) error {
	switch args[0] {
	case "FT.INFO", "FT.ALTER":
		return engine.Error("Unknown index name")
	case "FT.DROPINDEX":
		return engine.Error("Unknown Index name")
	case "FT.ALIASLIST":
		return engine.Errorf("Index not found: %.128s", args[1])
	}
	return engine.Errorf("No such index %.128s", args[1])
}

// newJob finds the index of a command in a catalog.
func (s *Service) newJob(caller Caller, args []string, catalog indexdefs.Catalog, started time.Time) (j *job, found bool, err error) {
	j = &job{Caller: caller, args: args, catalog: catalog, started: started}
	j.setTimeout(s.engine.Config.Get().SearchTimeout)
	if j.entry, found = catalog.Resolve(args[1]); !found {
		return nil, false, errUnknownIndex(args)
	}
	if l := s.find(j.entry.Name); l != nil && &l.entry.Words[0] == &j.entry.Words[0] {
		j.schema, j.digest = l.schema, l.digest
	} else if j.schema, err = schema.Parse(j.entry.Words); err != nil {
		return nil, true, err
	} else {
		j.digest = digestOf(j.entry)
	}
	return j, true, caller.check(j.schema, false)
}

// run does a command's work. If this node's definitions seem to be behind, it asks the primaries for theirs and starts again.
func (s *Service) run(caller Caller, args []string, work func(*job) error) error {
	const maxAttempts = 4
	if caller.Nested && !s.IsAlone() {
		return ErrNested
	}
	started, catalog := cmp.Or(caller.Received, time.Now()), s.engine.Indexes()
	for attempt := 1; ; attempt++ {
		j, found, err := s.newJob(caller, args, catalog, started)
		if err == nil {
			err = work(j)
		}
		if !errors.Is(err, errStale) && (found || attempt > 1 || s.IsAlone()) || attempt == maxAttempts {
			return err
		}
		if caller.Nested {
			catalog = s.engine.Indexes()
		} else {
			catalog = s.reconcile()
		}
	}
}

// List returns the names of the indexes.
func (s *Service) List(caller Caller) (names []string) {
	catalog := s.engine.Indexes()
	if !caller.Nested {
		catalog = s.reconcile()
	}
	for _, entry := range catalog.InUse() {
		if !entry.Alias {
			names = append(names, entry.Name)
		}
	}
	return names
}

// Aliases does the work of FT.ALIASLIST.
func (s *Service) Aliases(caller Caller, args []string) (names []string, err error) {
	catalog := s.engine.Indexes()
	if !caller.Nested {
		catalog = s.reconcile()
	}
	if _, found := catalog.Index(args[1]); !found {
		return nil, errUnknownIndex(args)
	}
	_, _, err = s.newJob(caller, args, catalog, time.Now())
	return catalog.Aliases(args[1]), err
}
