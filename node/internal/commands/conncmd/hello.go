package conncmd

import (
	"github.com/slotd/slotd/internal/version"
	"github.com/slotd/slotd/node/internal/engine"
)

// HELLO [protocol [AUTH user password] [SETNAME name]]
func hello(c *engine.Call) error {
	protocol := c.Client.Protocol()
	if len(c.Args) > 1 {
		var err error
		if protocol, err = c.Int(1); err != nil {
			return engine.Error("ERR Protocol version is not an integer or out of range")
		}
		if protocol != 2 && protocol != 3 {
			return engine.Error("NOPROTO unsupported protocol version")
		}
	}
	var credentials [][]byte
	name, adoptWrites := c.Client.Name, false
	for i := 2; i < len(c.Args); {
		switch left := len(c.Args) - i; {
		case c.ArgIs(i, "AUTH") && left > 2:
			credentials = c.Args[i+1 : i+3]
			i += 3
		case c.ArgIs(i, "SETNAME") && left > 1:
			var err error
			if name, err = label("Client names", c.Arg(i+1)); err != nil {
				return err
			}
			i += 2
		case c.ArgIs(i, "ADOPTWRITES"):
			adoptWrites = true
			i++
		default:
			return engine.Errorf("ERR Syntax error in HELLO option '%.128s'", c.Arg(i))
		}
	}
	if credentials != nil {
		if err := c.LogIn(credentials[0], credentials[1]); err != nil {
			return err
		}
	}
	if c.Client.NeedsAuth() {
		return engine.Error("NOAUTH HELLO must be called with the client already authenticated, otherwise the " +
			"HELLO AUTH <user> <pass> option can be used to authenticate the client and select the RESP protocol " +
			"version at the same time")
	}
	if journal := c.Engine().Journal; adoptWrites && journal != nil {
		c.Client.Written = journal.End() // a proxy's WAIT covers what its other connections have written
	}
	c.Client.Name = name
	c.SetProtocol(protocol == 3)
	describeServer(c)
	return nil
}

func describeServer(c *engine.Call) {
	role := "master"
	if c.Engine().IsReplica() {
		role = "replica"
	}
	r := c.Reply
	start, fields := r.Len(), 6
	r.BulkString("server")
	r.BulkString("redis") // clients check this before they rely on the version
	r.BulkString("version")
	r.BulkString(version.Redis)
	r.BulkString("proto")
	r.Int(c.Client.Protocol())
	r.BulkString("id")
	r.Int64(c.Client.ID)
	r.BulkString("mode")
	r.BulkString(c.Config.Mode())
	if !c.Config.Sentinel {
		r.BulkString("role")
		r.BulkString(role)
		fields++
	}
	r.BulkString("modules")
	r.Array(0)
	if zone := c.Engine().Zone(); zone != "" {
		r.BulkString("availability_zone")
		r.BulkString(zone)
		fields++
	}
	r.MapAt(start, fields)
}

func helloSecret(args [][]byte, i int) bool {
	return i > 1 && (engine.Is(args[i-1], "AUTH") || engine.Is(args[i-2], "AUTH"))
}
