package conncmd

import (
	"github.com/slotd/slotd/node/internal/engine"
)

// filters select clients.
type filters struct {
	// byName has one test for each filter, because of two with one name the later counts.
	byName map[string]func(*engine.Client) bool
	// candidates is replaced by a filter that can find its clients without a walk.
	candidates func() []*engine.Client
}

func newFilters(e *engine.Engine) *filters {
	return &filters{byName: map[string]func(*engine.Client) bool{}, candidates: e.Clients}
}

func (f *filters) requireAddr(e *engine.Engine, addr string) {
	f.byName["ADDR"] = func(client *engine.Client) bool { return client.Addr == addr }
	f.candidates = func() []*engine.Client { return e.ClientsAt(addr) }
}

func (f *filters) requireID(e *engine.Engine, id int64) {
	f.byName["ID"] = func(client *engine.Client) bool { return client.ID == id }
	f.candidates = func() []*engine.Client { return []*engine.Client{e.Client(id)} }
}

// CLIENT KILL ip:port
// CLIENT KILL [ID id] [TYPE type] [ADDR ip:port] [LADDR ip:port] [USER name] [SKIPME YES|NO]
func kill(c *engine.Call) error {
	if len(c.Args) == 3 {
		chosen := newFilters(c.Engine())
		if chosen.requireAddr(c.Engine(), string(c.Arg(2))); killWhere(c, chosen) == 0 {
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

func parseFilters(c *engine.Call) (*filters, error) {
	notMe := func(client *engine.Client) bool { return client != c.Client }
	chosen := newFilters(c.Engine())
	chosen.byName["SKIPME"] = notMe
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
			chosen.requireID(c.Engine(), int64(id))
		case c.ArgIs(i, "TYPE"):
			wanted, err := parseClass(value)
			if err != nil {
				return nil, err
			}
			chosen.byName["TYPE"] = func(client *engine.Client) bool { return classOf(client) == wanted }
		case c.ArgIs(i, "ADDR"):
			chosen.requireAddr(c.Engine(), string(value))
		case c.ArgIs(i, "LADDR"):
			chosen.byName["LADDR"] = func(client *engine.Client) bool { return client.LocalAddr == string(value) }
		case c.ArgIs(i, "USER"):
			user := c.Engine().Users.Find(string(value))
			if user == nil {
				return nil, engine.Errorf("ERR No such user '%.128s'", value)
			}
			chosen.byName["USER"] = func(client *engine.Client) bool { return classOf(client) != primaryClass && client.User() == user }
		case c.ArgIs(i, "SKIPME") && engine.Is(value, "YES"):
			chosen.byName["SKIPME"] = notMe
		case c.ArgIs(i, "SKIPME") && engine.Is(value, "NO"):
			delete(chosen.byName, "SKIPME")
		default:
			return nil, engine.ErrSyntax
		}
	}
	return chosen, nil
}

func (f *filters) match(client *engine.Client) bool {
	for _, passes := range f.byName {
		if !passes(client) {
			return false
		}
	}
	return true
}

func killWhere(c *engine.Call, chosen *filters) (killed int) {
	for _, client := range chosen.candidates() {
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
