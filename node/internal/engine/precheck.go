package engine

import "github.com/slotd/slotd/node/internal/engine/spec"

// precheck makes the checks that need only the request and the client.
func (w *Worker) precheck(client *Client, r *request) error {
	switch cmd := r.cmd; {
	case cmd == nil:
		if Is(r.args[0], "POST") || Is(r.args[0], "Host:") {
			// A web page can make a browser send HTTP whose body is commands.
			w.engine.Log.Warn("closing a client that speaks HTTP", "addr", client.Addr)
			client.closing, client.silent = true, true
		}
		return w.engine.errUnknown(r)
	case !cmd.Accepts(len(r.args)) || cmd.Handler == nil:
		return ErrArity(cmd)
	case !client.user.Unrestricted():
		if err := w.authorize(client, r); err != nil {
			return err
		}
	}
	switch cmd := r.cmd; {
	case cmd.Flags&spec.Debugging != 0 && !w.config.EnableDebugCommand.Allows(client.Local):
		return errDebugDisabled
	case cmd.Flags&spec.Scripted != 0 && client.WantsDebugger:
		return ErrNoDebugger
	case client.transaction.open && cmd.Flags&spec.NoMulti != 0:
		return Error("ERR Command not allowed inside a transaction")
	case client.Subscriber != nil && !client.RESP3 && cmd.Flags&spec.Subscribed == 0 && client.Subscriber.Active():
		return Errorf("ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context", cmd.FullName())
	}
	return nil
}
