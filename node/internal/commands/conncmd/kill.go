package conncmd

import (
	"github.com/slotd/slotd/node/internal/engine"
)

// filters are kept by name, because of two with one name the later counts.
type filters map[string]func(*engine.Client) bool

// CLIENT KILL ip:port
// CLIENT KILL [ID id] [TYPE type] [ADDR ip:port] [LADDR ip:port] [USER name] [SKIPME YES|NO]
func kill(c *engine.Call) error {
	if len(c.Args) == 3 {
		if killWhere(c, filters{"ADDR": withAddr(c.Arg(2))}) == 0 {
			return engine.Error("ERR No such client")
		}
		c.Reply.OK()
		return nil
	}
	chosen, err := parseFilters(c)
	if err != nil {
		return err
	}
	c.Reply.Int(killWhere(c, chosen))
	return nil
}

func withAddr(addr []byte) func(*engine.Client) bool {
	return func(client *engine.Client) bool { return client.Addr == string(addr) }
}

func parseFilters(c *engine.Call) (filters, error) {
	notMe := func(client *engine.Client) bool { return client != c.Client }
	chosen := filters{"SKIPME": notMe}
	for i := 2; i < len(c.Args); i += 2 {
		if i+1 == len(c.Args) {
			return nil, engine.ErrSyntax
		}
		switch value := c.Arg(i + 1); {
		case c.ArgIs(i, "ID"):
			id, err := c.IntAtLeast(i+1, 1, "ERR client-id should be greater than 0")
			if err != nil {
				return nil, err
			}
			chosen["ID"] = func(client *engine.Client) bool { return client.ID == int64(id) }
		case c.ArgIs(i, "TYPE"):
			wanted, err := parseClass(value)
			if err != nil {
				return nil, err
			}
			chosen["TYPE"] = func(client *engine.Client) bool { return classOf(client) == wanted }
		case c.ArgIs(i, "ADDR"):
			chosen["ADDR"] = withAddr(value)
		case c.ArgIs(i, "LADDR"):
			chosen["LADDR"] = func(client *engine.Client) bool { return client.LocalAddr == string(value) }
		case c.ArgIs(i, "USER"):
			user := c.Engine().Users.Find(string(value))
			if user == nil {
				return nil, engine.Errorf("ERR No such user '%.128s'", value)
			}
			chosen["USER"] = func(client *engine.Client) bool { return classOf(client) != primaryClass && client.User() == user }
		case c.ArgIs(i, "SKIPME") && engine.Is(value, "YES"):
			chosen["SKIPME"] = notMe
		case c.ArgIs(i, "SKIPME") && engine.Is(value, "NO"):
			delete(chosen, "SKIPME")
		default:
			return nil, engine.ErrSyntax
		}
	}
	return chosen, nil
}

func (f filters) match(client *engine.Client) bool {
	for _, passes := range f {
		if !passes(client) {
			return false
		}
	}
	return true
}

func killWhere(c *engine.Call, chosen filters) (killed int) {
	for _, client := range c.Engine().Clients() {
		if !isConnected(client) || !chosen.match(client) {
			continue
		}
		if killed++; client == c.Client {
			client.CloseAfterReply()
		} else {
			client.Kill()
		}
	}
	return killed
}
