package jsoncmd

import "github.com/slotd/slotd/node/internal/engine"

const (
	errNoKey      = engine.Error("ERR could not perform this operation on a key that doesn't exist")
	errNotAtRoot  = engine.Error("ERR new objects must be created at the root")
	errNotStatic  = engine.Error("ERR wrong static path")
	errOutOfRange = engine.Error("ERR index out of bounds")

	errNoPath    = engine.Error("ERR Path does not exist")
	errNoNumber  = errNoPath + " or does not contains a number"
	errNoBoolean = errNoPath + " or not a bool"
	errNoString  = errNoPath + " or not a string"
	errNoArray   = errNoPath + " or not an array"
	errNoObject  = errNoPath + " or not an object"

	errExpected  = engine.Error("WRONGTYPE wrong type of path value - expected ")
	errNotString = errExpected + "string"
	errNotArray  = errExpected + "array"
	errNotObject = errExpected + "object"

	errReplyFormat   = engine.Error("ERR wrong reply format")
	errFormatInRESP2 = engine.Error("ERR FORMAT argument is not supported on RESP2")
)
