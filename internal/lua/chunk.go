package lua

import (
	"github.com/slotd/slotd/internal/lua/bytecode"
	"github.com/slotd/slotd/internal/lua/compiler"
)

// Chunk is a compiled program. It is immutable, so states may share it.
type Chunk struct {
	// Name is the one that it was compiled with.
	Name string
	// Bytes is the memory that it takes.
	Bytes int

	main *prototype
}

// prototype is a compiled function, with its constants as values.
type prototype struct {
	bytecode.Function
	constants []Value
	inner     []*prototype
	chunk     *Chunk
}

// Compile compiles a program. Messages show a name without its leading "@" or "=".
func Compile(source, name string, options compiler.Options) (*Chunk, error) {
	main, err := compiler.Compile(source, name, options)
	if err != nil {
		return nil, err
	}
	chunk := &Chunk{Name: name, Bytes: len(name)}
	chunk.main = chunk.link(main)
	return chunk, nil
}

func (c *Chunk) link(f *bytecode.Function) *prototype {
	const prototypeBytes, instructionBytes, constantBytes, variableBytes = 512, 12, 48, 32
	p := &prototype{Function: *f, chunk: c, constants: make([]Value, len(f.Constants))}
	c.Bytes += prototypeBytes + instructionBytes*len(f.Code) + constantBytes*len(f.Constants) + variableBytes*(len(f.Locals)+len(f.Upvalues))
	for i, k := range f.Constants {
		switch k.Kind {
		case bytecode.Nil:
		case bytecode.False, bytecode.True:
			p.constants[i] = Bool(k.Kind == bytecode.True)
		case bytecode.Number:
			p.constants[i] = Number(k.Number)
		case bytecode.String:
			p.constants[i] = Key(k.Text)
			c.Bytes += len(k.Text)
		}
	}
	for _, inner := range f.Inner {
		p.inner = append(p.inner, c.link(inner))
	}
	return p
}
