package engine

import "github.com/slotd/slotd/node/internal/engine/spec"

// A transaction cannot be undone, so before one from a primary starts, each of its
// commands is checked for what slotd lacks. A handler reads its arguments before
// it looks at a key, so it is run that far, unless its Spec has a Check.

// reachedData is the panic that ends a handler's dry run.
type reachedData struct{}

// dryRun stops a primary's stream at a transaction that slotd cannot run whole.
func (c *Call) dryRun(queue *commandQueue) {
	first := true
	for r := range queue.requests {
		if c.Client.mirror.stopped {
			break
		}
		if first { // if it fails, nothing has been changed yet
			first = false
			continue
		}
		if err := c.dryRunOne(r); err != nil && isUnsupported(r.cmd, err) {
			c.Client.reportFailure(Failure{Command: r.cmd.FullName(), Err: err, Unsupported: true})
		}
	}
}

func (c *Call) dryRunOne(r *request) error {
	check := r.cmd.Check
	if check == nil {
		if r.cmd.Flags&(spec.Write|spec.Scripted) != spec.Write || len(r.keys) == 0 {
			return nil
		}
		check = r.cmd.Handler
	}
	if c.child == nil {
		c.child = &Call{parent: c}
	}
	child := c.child
	child.worker, child.Reply = c.worker, c.Reply
	child.begin(c.Client, r)
	child.keys, child.inDryRun = nil, true
	defer func() {
		child.inDryRun = false
		child.Reply.Truncate(child.replyStart)
		child.end()
		if cause := recover(); cause != nil && cause != (reachedData{}) {
			panic(cause)
		}
	}()
	return check(child)
}
