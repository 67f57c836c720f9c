package engine

// redis-cli --ldb drops the reply to SCRIPT DEBUG, and then sends a script whose
// writes the user expects to be undone. So a client that has asked for the debugger
// runs no script. It is refused before routing, or it would take the script elsewhere.

// ErrNoDebugger answers such a client's scripts.
const ErrNoDebugger = Error("ERR slotd has no Lua debugger, so the script was not run. SCRIPT DEBUG NO lets this connection run scripts for real")

// AsksForDebugger reports whether the arguments of SCRIPT DEBUG turn the debugger on.
func AsksForDebugger(args [][]byte) bool {
	return len(args) == 3 && (Is(args[2], "YES") || Is(args[2], "SYNC"))
}
