package scriptcmd

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/script"
)

// catalog is the compiled form of a value of Engine.Libraries. It is immutable.
type catalog struct {
	sources   [][]byte
	libraries []*script.Library
	byName    map[string]*program // in lower case
}

// functions follows Engine.Libraries, which loading a snapshot replaces too.
type functions struct {
	current   atomic.Pointer[catalog]
	compiling sync.Mutex
}

func (c *catalog) find(name []byte) *program {
	if p := c.byName[string(name)]; p != nil {
		return p
	}
	return c.byName[string(bytes.ToLower(name))]
}

func (c *catalog) index(library string) int {
	return slices.IndexFunc(c.libraries, func(l *script.Library) bool { return l.Name == library })
}

// catalog returns the node's functions. The caller has entered the store.
func (s *service) catalog() *catalog {
	sources := s.engine.Libraries
	if current := s.functions.current.Load(); engine.SameLibraries(current.sources, sources) {
		return current
	}
	s.functions.compiling.Lock()
	defer s.functions.compiling.Unlock()
	if current := s.functions.current.Load(); engine.SameLibraries(current.sources, sources) {
		return current
	}
	libraries := make([]*script.Library, len(sources))
	for i, source := range sources {
		var err error
		if libraries[i], err = script.Load(&machine{engine: s.engine}, source, storedLoadTimeout); err != nil {
			// It stays in the data, without functions, until it is replaced or deleted.
			name, _ := script.LibraryName(source)
			libraries[i] = &script.Library{Name: name, Source: source}
			s.engine.Log.Error("a stored function library does not load", "library", name, "error", err)
		}
	}
	compiled, _ := s.newCatalog(libraries) // of two functions with one name, the first is called
	compiled.sources = sources
	s.functions.current.Store(compiled)
	return compiled
}

func (s *service) newCatalog(libraries []*script.Library) (_ *catalog, clash error) {
	c := &catalog{libraries: libraries, byName: map[string]*program{}}
	for _, library := range libraries {
		c.sources = append(c.sources, library.Source)
		if len(library.Functions) == 0 {
			continue
		}
		wholeNode := s.lockScopeOf(&library.Survey, 0).wholeNode
		for _, f := range library.Functions {
			if name := strings.ToLower(f.Name); c.byName[name] != nil {
				clash = fmt.Errorf("Function %s already exists", f.Name)
			} else {
				c.byName[name] = &program{function: f, flags: f.Flags, lockScope: &lockScope{opaque: true, wholeNode: wholeNode || f.Flags&script.AllowCrossSlotKeys != 0}}
			}
		}
	}
	return c, clash
}

// install makes libraries the node's, unless two have a function of one name.
func (s *service) install(c *engine.Call, libraries []*script.Library) error {
	next, err := s.newCatalog(libraries)
	if err != nil {
		return err
	}
	s.functions.current.Store(next)
	c.SetLibraries(next.sources)
	return nil
}
