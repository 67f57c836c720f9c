package dialect

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/parse"
)

// The limits of one chunk. The compiler's memory grows by kilobytes a function.
const (
	maxSourceBytes = 4 << 20
	maxSyntaxDepth = 1000
	maxFunctions   = 10_000
	// maxConstantSearch is about a second of comparisons, as for 20,000 constants used once each.
	maxConstantSearch = 200_000_000
)

// Chunk is a compiled program. It is immutable, so states may share it.
type Chunk struct {
	proto *lua.FunctionProto
	// Uses says what the program's text shows of its behaviour.
	Uses Uses
	// Bytes is roughly the memory that it takes.
	Bytes int
}

// syntaxError is thrown by the rewriter.
type syntaxError struct {
	line    int
	message string
}

// Compile compiles a program. Messages show a name without its leading "@".
// The globals that it runs with must have each of the shortcuts.
func Compile(source, name string, shortcuts ...string) (chunk *Chunk, err error) {
	var goTo alias
	fail := func(line int, message string) error {
		return errors.New(position(name, max(line, 1)) + goTo.undo(message))
	}
	if len(source) > maxSourceBytes {
		return nil, fail(1, fmt.Sprintf("chunk is longer than %d bytes", maxSourceBytes))
	}
	defer func() {
		switch thrown := recover().(type) {
		case nil:
		case syntaxError:
			err = fail(thrown.line, thrown.message)
		default:
			err = fail(1, fmt.Sprint("cannot compile: ", thrown))
		}
	}()
	source, goTo = hideGoto(source)
	tree, err := parse.Parse(strings.NewReader(source), name)
	if bad, ok := errors.AsType[*parse.Error](err); ok {
		return nil, fail(describeSyntax(bad, source))
	} else if err != nil {
		return nil, fail(1, err.Error())
	}
	r := newRewriter(goTo)
	tree = r.block(tree)
	r.takeShortcuts(shortcuts)
	proto, err := lua.Compile(tree, name)
	if bad, ok := errors.AsType[*lua.CompileError](err); ok {
		return nil, fail(bad.Line, bad.Message)
	} else if err != nil {
		return nil, fail(1, err.Error())
	}
	size := len(source) + trim(proto, r.names["arg"] != 0)
	proto.IsVarArg &^= lua.VarArgNeedsArg
	return &Chunk{proto, r.uses(), size}, nil
}

func describeSyntax(bad *parse.Error, source string) (line int, message string) {
	const maxToken = 80
	line, message, token := bad.Pos.Line, bad.Message, bad.Token[:min(len(bad.Token), maxToken)]
	if line == parse.EOF {
		line, token = 1+strings.Count(source, "\n"), "<eof>"
	}
	if strings.HasPrefix(message, "syntax error") || message == "parse error" {
		message = "unexpected symbol"
	}
	return line, fmt.Sprintf("%s near '%s'", message, token)
}

// trim lets go of the spare room that the compiler leaves, as chunks are cached by the thousand.
// It also spares each call of a vararg function the table arg, unless the program names that.
// It returns the memory that is left, besides the text of strings.
func trim(p *lua.FunctionProto, namesArg bool) (size int) {
	const functionBytes, instructionBytes, constantBytes = 1536, 32, 96
	if !namesArg {
		p.IsVarArg &^= lua.VarArgNeedsArg
	}
	p.Code, p.Constants, p.DbgSourcePositions = slices.Clone(p.Code), slices.Clone(p.Constants), slices.Clone(p.DbgSourcePositions)
	p.DbgCalls, p.DbgLocals = nil, nil
	for _, inner := range p.FunctionPrototypes {
		size += trim(inner, namesArg)
	}
	return size + functionBytes + instructionBytes*len(p.Code) + constantBytes*len(p.Constants)
}
