package scriptcmd

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/slotd/slotd/internal/glob"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/script"
)

// How long a library may take to register its functions. One that has been
// accepted before, perhaps on a faster machine, gets much longer.
const (
	loadTimeout       = 500 * time.Millisecond
	storedLoadTimeout = 30 * time.Second
)

// FUNCTION LOAD [REPLACE] source
func (s *service) loadLibrary(c *engine.Call) error {
	libraries, err := s.afterLoad(c, s.catalog().libraries)
	if err == nil {
		err = s.install(c, libraries)
	}
	if err != nil {
		return err
	}
	c.Reply.BulkString(libraries[len(libraries)-1].Name)
	return nil
}

func (s *service) afterLoad(c *engine.Call, libraries []*script.Library) ([]*script.Library, error) {
	options, source := c.Args[2:len(c.Args)-1], c.Args[len(c.Args)-1]
	for _, option := range options {
		if !engine.Is(option, "REPLACE") {
			return nil, fmt.Errorf("Unknown option given: %s", option)
		}
	}
	return s.appendLibraries(c, libraries, [][]byte{bytes.Clone(source)}, len(options) > 0, "Library '%s' already exists")
}

func (s *service) checkLoad(c *engine.Call) error {
	_, err := s.afterLoad(c, nil)
	return err
}

// appendLibraries returns a copy of libraries that has more at its end.
func (s *service) appendLibraries(c *engine.Call, libraries []*script.Library, sources [][]byte, replace bool, exists string) ([]*script.Library, error) {
	timeout := loadTimeout
	if c.Client.Replay {
		timeout = storedLoadTimeout
	}
	next := catalog{libraries: slices.Clone(libraries)}
	for _, source := range sources {
		name, err := script.LibraryName(source)
		if err != nil {
			return nil, asReply(err)
		}
		if old := next.index(name); old >= 0 && !replace {
			return nil, fmt.Errorf(exists, name)
		} else if old >= 0 {
			next.libraries = slices.Delete(next.libraries, old, old+1)
		}
		library, err := script.Load(&machine{engine: s.engine}, source, timeout)
		if err != nil {
			return nil, asReply(err)
		}
		next.libraries = append(next.libraries, library)
	}
	return next.libraries, nil
}

// FUNCTION DELETE library
func (s *service) deleteLibrary(c *engine.Call) error {
	current := s.catalog()
	i := current.index(string(c.Arg(2)))
	if i < 0 {
		return engine.Error("ERR Library not found")
	}
	c.Reply.OK()
	return s.install(c, slices.Delete(slices.Clone(current.libraries), i, i+1))
}

// FUNCTION FLUSH [ASYNC | SYNC]
func (s *service) flushLibraries(c *engine.Call) error {
	if err := checkFlush(c); err != nil {
		return err
	}
	c.Reply.OK()
	return s.install(c, nil)
}

func checkFlush(c *engine.Call) error {
	if len(c.Args) > 3 {
		return c.ErrSubcommandSyntax()
	}
	if !hasFlushMode(c) {
		return engine.Error("ERR FUNCTION FLUSH only supports SYNC|ASYNC option")
	}
	return nil
}

// FUNCTION DUMP
func dumpLibraries(c *engine.Call) error {
	c.Reply.Bulk(rdb.AppendLibraries(nil, c.Engine().Libraries, c.Config.RDBCompression))
	return nil
}

// FUNCTION RESTORE payload [FLUSH | APPEND | REPLACE]
func (s *service) restoreLibraries(c *engine.Call) error {
	libraries, err := s.afterRestore(c, s.catalog().libraries)
	if err != nil {
		return err
	}
	c.Reply.OK()
	return s.install(c, libraries)
}

func (s *service) afterRestore(c *engine.Call, libraries []*script.Library) ([]*script.Library, error) {
	switch {
	case len(c.Args) > 4:
		return nil, c.ErrSubcommandSyntax()
	case c.ArgIs(3, "FLUSH"):
		libraries = nil
	case len(c.Args) == 4 && !c.ArgIs(3, "APPEND") && !c.ArgIs(3, "REPLACE"):
		return nil, engine.Error("ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.")
	}
	sources, err := rdb.ReadLibraries(c.Arg(2))
	switch {
	case errors.Is(err, rdb.ErrPayloadFooter):
		return nil, engine.Error("ERR DUMP payload version or checksum are wrong")
	case errors.Is(err, rdb.ErrNotLibrary):
		return nil, engine.Error("ERR given type is not a function")
	case err != nil:
		return nil, engine.Error("ERR can not read data type")
	}
	return s.appendLibraries(c, libraries, sources, c.ArgIs(3, "REPLACE"), "Library %s already exists")
}

func (s *service) checkRestore(c *engine.Call) error {
	_, err := s.afterRestore(c, nil)
	return err
}

// FUNCTION LIST [LIBRARYNAME pattern] [WITHCODE]
func (s *service) listLibraries(c *engine.Call) error {
	pattern, filtered, withCode := []byte("*"), false, false
	for i := 2; i < len(c.Args); i++ {
		switch {
		case !withCode && c.ArgIs(i, "WITHCODE"):
			withCode = true
		case filtered || !c.ArgIs(i, "LIBRARYNAME"):
			return fmt.Errorf("Unknown argument %s", c.Arg(i))
		case i+1 == len(c.Args):
			return engine.Error("ERR library name argument was not given")
		default:
			i++
			pattern, filtered = c.Arg(i), true
		}
	}
	start, count := c.Reply.Len(), 0
	for _, library := range s.catalog().libraries {
		if glob.MatchFold(pattern, library.Name) {
			describeLibrary(c, library, withCode)
			count++
		}
	}
	c.Reply.ArrayAt(start, count)
	return nil
}

func describeLibrary(c *engine.Call, library *script.Library, withCode bool) {
	w := c.Reply
	if withCode {
		w.Map(4)
	} else {
		w.Map(3)
	}
	writeStrings(c, "library_name", library.Name, "engine", "LUA", "functions")
	w.Array(len(library.Functions))
	for _, f := range library.Functions {
		w.Map(3)
		if writeStrings(c, "name", f.Name, "description"); f.Description == nil {
			w.Null()
		} else {
			w.BulkString(*f.Description)
		}
		w.BulkString("flags")
		start, count := w.Len(), 0
		for bit, name := range script.FlagNames {
			if f.Flags&(1<<bit) != 0 {
				w.Simple(name)
				count++
			}
		}
		w.SetAt(start, count)
	}
	if withCode {
		w.BulkString("library_code")
		w.Bulk(library.Source)
	}
}

func writeStrings(c *engine.Call, texts ...string) {
	for _, text := range texts {
		c.Reply.BulkString(text)
	}
}

// FUNCTION STATS
func (s *service) functionStats(c *engine.Call) error {
	w := c.Reply
	running := c.Engine().RunningScripts()
	i := slices.IndexFunc(running, func(r *engine.RunningScript) bool { return r.Function != "" })
	if busy := c.Engine().Busy(); i < 0 && busy != nil {
		return busy
	}
	w.Map(2)
	if w.BulkString("running_script"); i < 0 {
		w.Null()
	} else {
		w.Map(3)
		writeStrings(c, "name", running[i].Function, "command")
		w.Array(len(running[i].Args))
		for _, arg := range running[i].Args {
			w.Bulk(arg)
		}
		w.BulkString("duration_ms")
		w.Int64(time.Since(running[i].Started).Milliseconds())
	}
	current := s.catalog()
	w.BulkString("engines")
	w.Map(1)
	w.BulkString("LUA")
	w.Map(2)
	w.BulkString("libraries_count")
	w.Int(len(current.libraries))
	w.BulkString("functions_count")
	w.Int(len(current.byName))
	return nil
}
