package debugcmd

import (
	"strings"

	"github.com/slotd/slotd/node/internal/engine"
)

// protocol's samples are those of Redis, as the tests of client libraries compare them.
func protocol(c *engine.Call) error {
	r := c.Reply
	switch kind := strings.ToLower(string(c.Arg(2))); kind {
	case "string":
		r.BulkString("Hello World")
	case "integer":
		r.Int(12345)
	case "double":
		r.Double(3.141)
	case "bignum":
		const digits = "1234567999999999999999999999999999999"
		if r.RESP3 {
			r.Raw([]byte("(" + digits + "\r\n"))
		} else {
			r.BulkString(digits)
		}
	case "null":
		r.Null()
	case "array", "set":
		if kind == "set" {
			r.Set(3)
		} else {
			r.Array(3)
		}
		for i := range 3 {
			r.Int(i)
		}
	case "map":
		r.Map(3)
		for i := range 3 {
			r.Int(i)
			r.Bool(i == 1)
		}
	case "attrib":
		if r.RESP3 {
			r.Raw([]byte("|1\r\n"))
			r.BulkString("key-popularity")
			r.Array(2)
			r.BulkString("key:123")
			r.Int(90)
		}
		r.BulkString("Some real reply following the attribute")
	case "push":
		if !r.RESP3 {
			return engine.Error("ERR RESP2 is not supported by this command")
		}
		r.BulkString("Some real reply following the push reply")
		c.Client.Push([]byte(">2\r\n$16\r\nserver-cpu-usage\r\n:42\r\n"))
	case "verbatim":
		r.Verbatim("This is a verbatim\nstring")
	case "true", "false":
		r.Bool(kind == "true")
	default:
		return engine.Error("ERR Wrong protocol type name. Please use one of the following: " +
			"string|integer|double|bignum|null|array|set|map|attrib|push|verbatim|true|false")
	}
	return nil
}
