// Package differential sends the same commands to a server under test and to a
// reference, and reports the first difference in their replies, their keyspace
// events or their data.
package differential

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

// Pair is the server under test and the reference, which must hold the same data.
type Pair struct {
	// Against74 says that the reference is Redis 7.4.
	Against74 bool

	subject, reference *server
	queued             [][]string // the commands of the open transaction
	history            history
}

// Connect opens the connections of a pair, in the given version of RESP.
func Connect(subjectAddr, referenceAddr string, protocol int) (*Pair, error) {
	subject, err := connect(subjectAddr, protocol)
	if err != nil {
		return nil, err
	}
	reference, err := connect(referenceAddr, protocol)
	if err != nil {
		subject.close()
		return nil, err
	}
	return &Pair{subject: subject, reference: reference}, nil
}

// Close closes the connections.
func (p *Pair) Close() {
	p.subject.close()
	p.reference.close()
}

// Run sends commands to both servers, pipelined as far as their checks allow.
func (p *Pair) Run(commands [][]string) error {
	for len(commands) > 0 {
		n := slices.IndexFunc(commands, func(args []string) bool { return propertyOf(args) != nil })
		var err error
		switch n {
		case 0:
			n, err = 1, p.runByProperty(commands[0])
		case -1:
			n = len(commands)
			fallthrough
		default:
			err = p.runPipelined(commands[:n])
		}
		if err != nil {
			return err
		}
		commands = commands[n:]
	}
	return nil
}

func (p *Pair) runPipelined(commands [][]string) error {
	if err := errors.Join(p.subject.commands.Send(commands...), p.reference.commands.Send(commands...)); err != nil {
		return err
	}
	for _, args := range commands {
		got, gotErr := p.subject.commands.Read()
		want, wantErr := p.reference.commands.Read()
		p.history.add(args, want)
		if err := errors.Join(gotErr, wantErr); err != nil {
			return p.history.explain(args, err)
		}
		if err := p.compare(args, got, want); err != nil {
			return err
		}
	}
	return p.compareEvents(len(commands))
}

func (p *Pair) compare(args []string, got, want wire.Reply) error {
	switch {
	case p.Against74 && isCheckedSoonerIn74(args, got, want), isValkeyForm(args, got, want):
		return nil
	case args[0] == "MULTI":
		p.queued = nil
	case want.Kind == wire.Simple && want.Text == "QUEUED":
		p.queued = append(p.queued, args)
	case args[0] == "EXEC" && got.Kind == want.Kind && len(got.Elements) == len(want.Elements) && len(want.Elements) > 0:
		for i, queued := range p.queued {
			if err := p.compare(queued, got.Elements[i], want.Elements[i]); err != nil {
				return err
			}
		}
		return nil
	}
	if err := difference(args, canonical(args, got), canonical(args, want)); err != nil {
		return p.history.explain(args, err)
	}
	return nil
}

// mismatch describes two replies, from shortly before the place where they part.
func mismatch(got, want wire.Reply) error {
	const context = 150
	g, w := got.String(), want.String()
	common := 0
	for common < min(len(g), len(w)) && g[common] == w[common] {
		common++
	}
	if skip := common - context; skip > 0 {
		g, w = "..."+g[skip:], "..."+w[skip:]
	}
	return fmt.Errorf("\n   got %.400s\n  want %.400s", g, w)
}

func hasOption(args []string, option string) bool {
	return slices.ContainsFunc(args[1:], func(arg string) bool { return strings.EqualFold(arg, option) })
}
