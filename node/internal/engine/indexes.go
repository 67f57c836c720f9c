package engine

import (
	"github.com/slotd/slotd/internal/indexdefs"
	"github.com/slotd/slotd/node/internal/acl"
)

// Indexer builds the search indexes that the engine holds the definitions of. Its calls are Exclusive.
type Indexer interface {
	// IndexesChanged follows a change of the definitions. loaded says that they have come with the keys.
	IndexesChanged(c *Call, loaded bool)
	// Flushed replies to a client that has emptied database 0 while there are indexes.
	Flushed(c *Call) error
}

// Indexes returns the definitions of the search indexes, which are part of the data. Any goroutine may call it.
func (e *Engine) Indexes() indexdefs.Catalog {
	if catalog := e.indexes.Load(); catalog != nil {
		return *catalog
	}
	return indexdefs.Catalog{}
}

func (c *Call) setIndexes(catalog indexdefs.Catalog, loaded bool) {
	e := c.Engine()
	if e.indexes.Store(&catalog); e.Indexer != nil {
		e.Indexer.IndexesChanged(c, loaded)
	}
}

// LoadIndexes replaces the definitions, and journals nothing. The call is Exclusive.
func (c *Call) LoadIndexes(catalog indexdefs.Catalog) { c.setIndexes(catalog, true) }

// AdmitIndexes is AdmitNewer for a change of the definitions.
func (c *Call) AdmitIndexes() error { return c.AdmitNewer("search") }

// MergeIndexes stores and journals those of some definitions that are news. The call is Exclusive.
func (c *Call) MergeIndexes(entries []indexdefs.Entry) {
	catalog := c.Engine().Indexes()
	if entries = catalog.News(entries); len(entries) > 0 {
		c.setIndexes(catalog.Merge(entries), false)
		c.worker.changes++
		c.Propagate(indexdefs.MergeCommand, indexdefs.Encode(entries))
	}
}

// ConfirmFlush replies to FLUSHALL or FLUSHDB, which has emptied the databases from first on.
func (c *Call) ConfirmFlush(first int) error {
	if e := c.Engine(); first == 0 && e.Indexer != nil && !c.Client.Replay && len(e.Indexes().InUse()) > 0 {
		return e.Indexer.Flushed(c)
	}
	c.Reply.OK()
	return nil
}

// PrefixRights returns nil if the running command may do anything. Otherwise it returns
// a test, for any goroutine, of whether it may read, or also write, every key with a prefix.
func (c *Call) PrefixRights() func(prefix string, write bool) bool {
	user := c.Client.User()
	if c.Client.Replay || user.Unrestricted() {
		return nil
	}
	rules, request := user.Rules(), &acl.Request{Command: c.cmd.ID(), Args: cloneArgs(c.Args[:min(len(c.Args), 2)]), Databases: []int{c.Client.DB}}
	return func(prefix string, write bool) bool {
		access := acl.Read
		if write {
			access |= acl.Write
		}
		return rules.AllowsPrefix(request, prefix, access)
	}
}
