package jsoncmd

import (
	"hash/maphash"
	"sync"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
	"github.com/slotd/slotd/node/internal/engine"
)

const (
	keptPaths        = 64
	maxKeptPathBytes = 512
	maxKeptOutcomes  = 1 << 10
)

// call is an engine.Call with the tools for documents, which go from one call to the next.
type call struct {
	*engine.Call
	parser  jsondoc.Parser
	editor  jsondoc.Editor
	printer jsondoc.Printer

	seed  maphash.Seed
	paths [keptPaths]*jsondoc.Path // by the hash of their text

	outcomes []outcome
	flushed  int // the bytes of the current text that are in the reply
	selected int // the size of the values that the reply is to hold
}

type callPool struct{ sync.Pool }

func newCallPool() *callPool {
	return &callPool{sync.Pool{New: func() any {
		c := &call{seed: maphash.MakeSeed()}
		c.printer.Flush = c.flush
		return c
	}}}
}

func (p *callPool) handler(run func(*call) error) func(*engine.Call) error {
	return func(inner *engine.Call) error {
		c := p.Get().(*call)
		// What a primary or a file holds has passed the limits once, perhaps on another layout.
		c.Call, c.parser.Trusted, c.editor.Trusted = inner, inner.Client.Replay, inner.Client.Replay
		err := run(c)
		c.reset()
		p.Put(c)
		if err != nil && jsondoc.IsMalformed(err) {
			return engine.Error(err.Error()) // RedisJSON gives these no code
		}
		return err
	}
}

func (c *call) reset() {
	c.parser.Reset()
	c.editor.Reset()
	c.printer.Reset()
	c.Call, c.printer.Layout, c.flushed, c.selected = nil, jsondoc.Layout{}, 0, 0
	if c.outcomes = c.outcomes[:0]; cap(c.outcomes) > maxKeptOutcomes {
		c.outcomes = nil
	}
}

// anyPath compiles the i-th argument, or else the legacy path of the root. It may be a projection.
func (c *call) anyPath(i int) (path *jsondoc.Path, err error) {
	text := []byte{'.'}
	if i < len(c.Args) {
		text = c.Args[i]
	}
	switch {
	case len(text) <= maxKeptPathBytes:
	case c.Client.Replay:
		return jsondoc.CompileTrusted(string(text))
	case len(text) > jsondoc.MaxPathBytes:
		return nil, jsondoc.ErrPathTooLong
	default:
		return jsondoc.Compile(string(text))
	}
	kept := &c.paths[maphash.Bytes(c.seed, text)%keptPaths]
	if *kept == nil || (*kept).String() != string(text) {
		*kept, err = jsondoc.Compile(string(text))
	}
	return *kept, err
}

// path is anyPath for a command that needs places in the document.
func (c *call) path(i int) (*jsondoc.Path, error) {
	path, err := c.anyPath(i)
	if err == nil && path.IsProjection() {
		return nil, jsondoc.ErrProjection
	}
	return path, err
}

// atMost checks the number of arguments. RedisJSON overlooks surplus ones, so a primary may send them.
func (c *call) atMost(args int) error {
	if len(c.Args) > args && !c.Client.Replay {
		return c.ErrArity()
	}
	return nil
}

// open points the editor at the document in an entry.
func (c *call) open(e store.Entry) (exists bool, _ error) {
	switch {
	case !e.Exists():
		return false, nil
	case e.Kind() != jsondoc.Kind:
		return false, engine.ErrWrongType
	}
	if object := e.Object(); object != nil {
		c.editor.Open(types.Value{Object: object})
	} else {
		c.editor.Open(types.Value{Bytes: e.Bytes()})
	}
	return true, nil
}
