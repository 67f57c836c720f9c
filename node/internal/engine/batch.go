package engine

import (
	"bytes"
	"slices"

	"github.com/slotd/slotd/node/internal/acl"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

const (
	// batchKeys is how many keys are prefetched together: enough to hide the
	// latency of memory, and few enough to stay in the nearest cache until used.
	batchKeys = 64
	// lookAhead is how many requests Upcoming looks at.
	lookAhead = 16
	// maxKeptArgs is the most arguments that a worker keeps room for between batches.
	maxKeptArgs = 4096
)

// request is a parsed command. It points into the input that it came from.
type request struct {
	cmd         *Spec // nil if the command is unknown
	flags       spec.Flags
	sharesClock bool
	renamed     bool // raw has another name than args
	repeats     bool // it has one key, the same as the request before
	args        [][]byte
	keys        []store.Key
	raw         []byte // as it was sent
}

// clone returns a request that no longer points into its input.
func (r request) clone() request {
	r.args, r.keys, r.raw = cloneArgs(r.args), slices.Clone(r.keys), nil
	for i := range r.keys {
		r.keys[i].Name = bytes.Clone(r.keys[i].Name)
	}
	return r
}

// batch is the requests that a worker is about to run.
type batch struct {
	requests []request
	args     [][]byte
	keys     []store.Key
	indexes  []int
	asked    acl.Request
	// declared are some keys of the script that the batch is for, which need no hashing again.
	declared []store.Key

	// last is the command found last, if it has no subcommands, and lastName how it was spelled.
	last     *Spec
	lastName []byte

	// running is the index of the request that runs, and lookedAhead that of the first that Upcoming has not given.
	running, lookedAhead int
	upcoming             [lookAhead][]byte
}

// lookUp is Table.Resolve, made quick for a pipeline that repeats one command.
func (b *batch) lookUp(table *Table, args [][]byte) *Spec {
	if b.last != nil && bytes.Equal(args[0], b.lastName) {
		return b.last
	}
	cmd := table.Find(args[0])
	if cmd == nil || cmd.Children() != nil {
		return table.Resolve(args)
	}
	b.last, b.lastName = cmd, append(b.lastName[:0], args[0]...)
	return cmd
}

// parse fills the batch from the start of input. It returns an error only if
// the first request is malformed, so that those before one still run.
func (w *Worker) parse(c *Client, input []byte) error {
	b := &w.batch
	b.requests, b.args, b.keys, b.lookedAhead = b.requests[:0], b.args[:0], b.keys[:0], 0
	repeats := 0
	c.parser.MaxBulk, c.parser.Unauthenticated = int(w.config.ProtoMaxBulkLen), c.NeedsAuth()
	if c.Replay {
		c.parser.MaxBulk = maxValueBytes
	}
	// The parser remembers an incomplete request only if that is the next to run.
	parser := c.parser
	for len(input) > 0 && len(b.requests) < batchKeys && len(b.keys) < batchKeys {
		firstArg := len(b.args)
		args, length, err := parser.Parse(input, b.args)
		if length == 0 {
			if len(b.requests) == 0 {
				c.parser = parser
				return err
			}
			break
		}
		b.args = args
		// Filled in place: a copy of fields that have just been written stalls the processor.
		b.requests = append(b.requests, request{})
		r := &b.requests[len(b.requests)-1]
		r.args, r.raw = args[firstArg:len(args):len(args)], input[:length]
		if w.engine.renames == nil || w.engine.translate(c, r) {
			if b.keys = w.resolve(r, b.keys); r.repeats {
				repeats++
			}
		}
		input = input[length:]
		if n := len(b.requests); n > 1 {
			b.requests[n-2].sharesClock = mayShareClock(&b.requests[n-2], &b.requests[n-1])
		} else if c.parser = parser; parser.Unauthenticated {
			break // this may be AUTH, which lifts the limits on the rest
		}
	}
	if len(b.keys)-repeats > 1 {
		w.engine.Store.DB(c.DB).Prefetch(b.keys[:min(len(b.keys), 2*batchKeys)])
	}
	return nil
}

// resolve finds a request's command and keys. It appends the keys to those given.
func (w *Worker) resolve(r *request, keys []store.Key) []store.Key {
	return w.batch.resolve(w.engine, r, keys)
}

func (b *batch) resolve(e *Engine, r *request, keys []store.Key) []store.Key {
	if len(r.args) == 0 {
		return keys
	}
	cmd := b.lookUp(e.Table, r.args)
	if r.cmd = cmd; cmd == nil || !cmd.Accepts(len(r.args)) {
		return keys
	}
	if r.flags = cmd.Flags; cmd.Refine != nil {
		r.flags = cmd.Refine(r.args, r.flags)
	}
	first := len(keys)
	if cmd.SoleKey() != 0 {
		name := r.args[cmd.SoleKey()]
		if r.repeats = first > 0 && sameName(keys[first-1].Name, name); r.repeats {
			keys = append(keys, keys[first-1])
			keys[first].Name = name
		} else {
			keys = append(keys, b.key(e, name))
		}
	} else {
		b.indexes = cmd.AppendKeyIndexes(b.indexes[:0], r.args)
		for _, i := range b.indexes {
			keys = append(keys, b.key(e, r.args[i]))
		}
	}
	r.keys = keys[first:len(keys):len(keys)]
	return keys
}

// sameName looks first where the names of a pipeline's keys most often differ.
func sameName(a, b []byte) bool {
	return len(a) == len(b) && len(a) > 0 && a[len(a)-1] == b[len(b)-1] && string(a) == string(b)
}

// Upcoming returns the i-th argument of this request and of some after it, if the
// pipeline goes on with the same command and key, or else nil. A handler can then load
// the members that they name together. Each request's argument is given at most once.
func (c *Call) Upcoming(i int) [][]byte {
	b := &c.worker.batch
	if c != &c.worker.call || b.running < b.lookedAhead || b.running >= len(b.requests) {
		return nil
	}
	args := append(b.upcoming[:0], c.Args[i])
	for next := b.running + 1; next < len(b.requests) && len(args) < lookAhead; next++ {
		r := &b.requests[next]
		if !r.repeats || r.cmd != c.cmd || i >= len(r.args) {
			break
		}
		args = append(args, r.args[i])
	}
	if b.lookedAhead = b.running + len(args); len(args) == 1 {
		return nil
	}
	return args
}

func (b *batch) key(e *Engine, name []byte) store.Key {
	for _, key := range b.declared {
		if bytes.Equal(key.Name, name) {
			key.Name = name
			return key
		}
	}
	return e.Store.Key(name)
}

// refine brings up to date the flags of requests that were resolved earlier,
// since when the functions that they call may have been replaced.
func refine(requests []request) {
	for i := range requests {
		requests[i].refine()
	}
}

func (r *request) refine() {
	if r.flags&spec.Scripted != 0 && r.cmd.Refine != nil { // EXEC has the flag of its scripts
		r.flags = r.cmd.Refine(r.args, r.cmd.Flags)
	}
}

// forget drops the batch's pointers into a large input, so that it can be collected.
func (b *batch) forget() {
	if cap(b.args) > maxKeptArgs {
		*b = batch{}
	}
	clear(b.requests[:cap(b.requests)])
	clear(b.args[:cap(b.args)])
	clear(b.keys[:cap(b.keys)])
	b.asked, b.upcoming = acl.Request{}, [lookAhead][]byte{}
}
