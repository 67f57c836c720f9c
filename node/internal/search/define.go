package search

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/indexdefs"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/search/schema"
)

// The limits on definitions.
const (
	MaxIndexes      = 1000
	maxAliases      = 10_000
	maxNameBytes    = 1024
	maxCatalogBytes = 16 << 20
)

// dropAll is the change that follows a flush. Its argument is the first version that it spares.
const dropAll = "FLUSHALL"

// edit works out what a command changes in a catalog.
type edit struct {
	indexdefs.Catalog
	caller  Caller
	version int64
	entries []indexdefs.Entry
}

// plan returns the entries that a command adds. It changes nothing.
func plan(catalog indexdefs.Catalog, caller Caller, args []string) ([]indexdefs.Entry, error) {
	e := &edit{Catalog: catalog, caller: caller, version: catalog.NextVersion(time.Now().UnixMilli())}
	var err error
	switch name := args[0]; {
	case len(args) < 2:
		err = engine.ErrSyntax
	case name == dropAll:
		spared, err := strconv.ParseInt(args[1], 10, 64)
		for _, entry := range catalog.InUse() {
			if entry.Version < spared {
				e.set(entry.Name, entry.Alias)
			}
		}
		return e.entries, err
	case name == "FT.CREATE":
		err = e.create(args[1], args[2:])
	case name == "FT.ALTER":
		err = e.alter(args)
	case name == "FT.DROPINDEX":
		err = e.drop(args)
	case name == "FT.ALIASDEL":
		err = e.dropAlias(args[1], true)
	case len(args) == 3 && (name == "FT.ALIASADD" || name == "FT.ALIASUPDATE"):
		err = e.addAlias(args[1], args[2], name == "FT.ALIASUPDATE")
	default:
		err = engine.ErrSyntax
	}
	if err != nil || e.entries[0].Dropped() {
		return e.entries, err
	}
	return e.entries, checkSize(catalog.Merge(e.entries), args[1])
}

func checkSize(catalog indexdefs.Catalog, name string) error {
	inUse := catalog.InUse()
	indexes := len(slices.DeleteFunc(slices.Clone(inUse), func(e indexdefs.Entry) bool { return e.Alias }))
	switch {
	case len(name) > maxNameBytes:
		return fmt.Errorf("A name cannot exceed %d bytes", maxNameBytes)
	case indexes > MaxIndexes || len(inUse)-indexes > maxAliases:
		return fmt.Errorf("There cannot be more than %d indexes or %d aliases", MaxIndexes, maxAliases)
	case len(indexdefs.Encode(inUse)) > maxCatalogBytes:
		return fmt.Errorf("The definitions of all indexes cannot exceed %d MiB", maxCatalogBytes>>20)
	}
	return nil
}

func (e *edit) set(name string, alias bool, words ...string) {
	e.entries = append(e.entries, indexdefs.Entry{Name: name, Alias: alias, Version: e.version, Words: words})
}

// check parses a definition that the caller must have the keys of.
func (e *edit) check(words []string, write bool) (*schema.Schema, error) {
	definition, err := schema.Parse(words)
	if err != nil {
		return nil, err
	}
	return definition, e.caller.check(definition, write)
}

func (e *edit) create(name string, words []string) error {
	if _, exists := e.Resolve(name); exists {
		return engine.Error("Index already exists")
	}
	_, err := e.check(words, false)
	e.set(name, false, words...)
	return err
}

// FT.ALTER index SCHEMA ADD field ...
func (e *edit) alter(args []string) error {
	entry, found := e.Resolve(args[1])
	switch {
	case !found:
		return errUnknownIndex(args)
	case len(args) > 2 && strings.EqualFold(args[2], "SKIPINITIALSCAN"):
		return errors.New("SKIPINITIALSCAN is not supported in FT.ALTER")
	case len(args) < 5 || !strings.EqualFold(args[2], "SCHEMA") || !strings.EqualFold(args[3], "ADD"):
		return errors.New("ALTER must be followed by SCHEMA ADD and a field")
	}
	before, err := e.check(entry.Words, false)
	if err != nil {
		return err
	}
	words := slices.Concat(entry.Words, args[4:])
	after, err := schema.Parse(words)
	if n := len(before.Fields); err == nil && (len(after.Fields) == n || after.Fields[n].Identifier != args[4]) {
		err = fmt.Errorf("The field `%.128s` would be taken for an option of the one before it", args[4])
	}
	e.set(entry.Name, false, words...)
	return err
}

// DeletesDocuments reports whether a command is FT.DROPINDEX with DD.
func DeletesDocuments(args []string) bool {
	return args[0] == "FT.DROPINDEX" && len(args) == 3 && strings.EqualFold(args[2], "DD")
}

// FT.DROPINDEX index [DD]
func (e *edit) drop(args []string) error {
	entry, found := e.Resolve(args[1])
	if !found {
		return errUnknownIndex(args)
	} else if len(args) > 2 && !DeletesDocuments(args) && !slices.Equal(args[2:], []string{""}) { // some clients send that for no option
		return fmt.Errorf("Unknown argument `%.64s`", args[len(args)-1])
	}
	e.set(entry.Name, false)
	for _, alias := range e.Aliases(entry.Name) {
		e.set(alias, true)
	}
	if e.caller.May == nil { // even one that this release cannot read
		return nil
	}
	_, err := e.check(entry.Words, DeletesDocuments(args))
	return err
}

func (e *edit) addAlias(alias, index string, replace bool) error {
	target, found := e.Index(index)
	_, isIndex := e.Index(alias)
	_, exists := e.Resolve(alias)
	switch {
	case !found:
		return engine.Error("Unknown index name (or name is an alias itself)")
	case isIndex:
		return engine.Error("Alias conflicts with an existing index name")
	case exists && !replace:
		return engine.Error("Alias already exists")
	}
	if err := e.dropAlias(alias, false); err != nil {
		return err
	}
	_, err := e.check(target.Words, false)
	e.entries = nil
	e.set(alias, true, index)
	return err
}

func (e *edit) dropAlias(alias string, mustExist bool) error {
	target, found := e.Resolve(alias)
	if !found || target.Name == alias {
		if mustExist {
			return engine.Error("Alias does not exist")
		}
		return nil
	}
	e.set(alias, true)
	_, err := e.check(target.Words, false)
	return err
}

// DefineHere changes a definition on a node that IsAlone. The call is Exclusive.
func (s *Service) DefineHere(c *engine.Call, caller Caller, args []string) error {
	entries, err := plan(s.engine.Indexes(), caller, args)
	if err == nil {
		err = c.AdmitIndexes()
	}
	if err == nil && DeletesDocuments(args) {
		caller.Nested = true
		err = s.purgeAlone(c, caller, args)
	}
	if err == nil {
		c.MergeIndexes(entries)
	}
	return err
}
