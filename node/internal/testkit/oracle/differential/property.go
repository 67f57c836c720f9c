package differential

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

// maxScanCalls is far more than a scan of the workload's data takes.
const maxScanCalls = 100_000

// A property checks the subject's reply to a command whose reply is not unique.
// Neither reply is an error.
type property func(p *Pair, args []string, got, want wire.Reply) error

func propertyOf(args []string) property {
	switch args[0] {
	case "SPOP":
		return (*Pair).checkPop
	case "RANDOMKEY", "SRANDMEMBER", "HRANDFIELD", "ZRANDMEMBER":
		return (*Pair).checkSample
	case "SCAN", "HSCAN", "SSCAN", "ZSCAN":
		return (*Pair).checkScan
	}
	return nil
}

func (p *Pair) runByProperty(args []string) error {
	got, gotErr := p.subject.commands.Do(args...)
	want, wantErr := p.reference.commands.Do(args...)
	p.history.add(args, got)
	if err := errors.Join(gotErr, wantErr); err != nil {
		return p.history.explain(args, err)
	}
	if got.Kind == wire.Error || want.Kind == wire.Error {
		return p.compare(args, got, want)
	}
	if err := p.compareEvents(1); err != nil {
		return err
	}
	if err := propertyOf(args)(p, args, got, want); err != nil {
		return p.history.explain(args, err)
	}
	_, err := p.reference.takeEvents() // those of the check itself
	return err
}

// checkPop makes the reference lose the members that the subject chose, instead of its own.
func (p *Pair) checkPop(args []string, got, want wire.Reply) error {
	if !shape(got).Equal(shape(want)) {
		return mismatch(got, want)
	}
	if len(want.Texts()) == 0 {
		return nil
	}
	if _, err := p.reference.commands.Require(append([]string{"SADD", args[1]}, want.Texts()...)...); err != nil {
		return err
	}
	removed, err := p.reference.commands.Require(append([]string{"SREM", args[1]}, got.Texts()...)...)
	if err == nil && removed.Int() != int64(len(got.Texts())) {
		err = fmt.Errorf("only %s of %.400s are distinct members", removed, got)
	}
	return err
}

// checkSample requires a sample of the right size and shape, drawn from the
// collection, and without repeats unless the count is negative.
func (p *Pair) checkSample(args []string, got, want wire.Reply) error {
	if !shape(got).Equal(shape(want)) {
		return mismatch(got, want)
	}
	population, err := p.population(args)
	if err != nil {
		return err
	}
	width := 1
	if hasOption(args, "WITHVALUES") || hasOption(args, "WITHSCORES") {
		width = 2
	}
	repeats := len(args) > 2 && args[2][0] == '-'
	for item := range slices.Chunk(got.Texts(), width) {
		value, ok := population[item[0]]
		if !ok || width == 2 && item[1] != value && item[1] != scoreAsOf72(value) {
			return fmt.Errorf("%.80q is repeated or not in the collection", item)
		}
		if !repeats {
			delete(population, item[0])
		}
	}
	return nil
}

// population returns what a random command draws from, with the value or score of each name.
func (p *Pair) population(args []string) (map[string]string, error) {
	query, width := []string{"KEYS", "*"}, 1
	switch args[0] {
	case "SRANDMEMBER":
		query = []string{"SMEMBERS", args[1]}
	case "HRANDFIELD":
		query, width = []string{"HGETALL", args[1]}, 2
	case "ZRANDMEMBER":
		query, width = []string{"ZRANGE", args[1], "0", "-1", "WITHSCORES"}, 2
	}
	all, err := p.reference.commands.Require(query...)
	population := map[string]string{}
	for item := range slices.Chunk(all.Texts(), width) {
		population[item[0]] = item[width-1]
	}
	return population, err
}

// checkScan follows both cursors to their ends and compares what they found.
func (p *Pair) checkScan(args []string, got, want wire.Reply) error {
	got, gotErr := p.subject.finishScan(args, got)
	want, wantErr := p.reference.finishScan(args, want)
	if err := errors.Join(gotErr, wantErr); err != nil {
		return err
	}
	return difference(args, got, want)
}

func (s *server) finishScan(args []string, page wire.Reply) (found wire.Reply, err error) {
	args, cursorAt, width := slices.Clone(args), 2, 2
	switch args[0] {
	case "SCAN":
		cursorAt, width = 1, 1
	case "SSCAN":
		width = 1
	case "HSCAN":
		if hasOption(args, "NOVALUES") {
			width = 1
		}
	}
	found.Kind = wire.Array
	for range maxScanCalls {
		if len(page.Elements) != 2 {
			return found, fmt.Errorf("%.200s is not a cursor and a page", page)
		}
		for item := range slices.Chunk(page.Elements[1].Elements, width) {
			found.Elements = append(found.Elements, wire.Reply{Kind: page.Elements[1].Kind, Elements: item})
		}
		args[cursorAt] = page.Elements[0].Text
		if cursor, err := strconv.ParseUint(args[cursorAt], 10, 64); cursor == 0 || err != nil {
			found.Elements = slices.CompactFunc(found.Sorted().Elements, wire.Reply.Equal) // a scan may repeat itself
			return found, err
		}
		if page, err = s.commands.Require(args...); err != nil {
			return found, err
		}
	}
	return found, fmt.Errorf("the scan has not ended after %d calls", maxScanCalls)
}

// shape is r without its texts.
func shape(r wire.Reply) wire.Reply {
	return r.Rewrite(func(part wire.Reply) wire.Reply {
		part.Text = ""
		return part
	})
}
