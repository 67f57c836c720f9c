package conncmd

import (
	"maps"
	"net"
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/engine"
)

// filterUsage is the filters of CLIENT LIST and CLIENT KILL. Each that takes a value of a client has a NOT- form too.
const filterUsage = "[ID id [id ...]] [TYPE NORMAL|MASTER|PRIMARY|REPLICA|SLAVE|PUBSUB] [USER name] [ADDR ip:port] [LADDR ip:port] [IP ip] " +
	"[NAME name] [LIB-NAME name] [LIB-VER version] [DB db] [FLAGS letters] [CAPA letters] [MAXAGE seconds] [IDLE seconds] [SKIPME YES|NO]"

// flagLetters are those that a line of CLIENT LIST can have, in Redis or Valkey.
const flagLetters = "AbcdeiMNOPrSuUxtTRBI"

type test func(*engine.Client) bool

// filters select clients.
type filters struct {
	call *engine.Call
	// byName has one test for each filter, because of two with one name the later counts.
	byName map[string]test
	// candidates is replaced by a filter that can find its clients without a walk.
	candidates func() []*engine.Client
}

func newFilters(c *engine.Call) *filters {
	return &filters{call: c, byName: map[string]test{}, candidates: c.Engine().Clients}
}

// clients returns the connected clients that pass every filter.
func (f *filters) clients() []*engine.Client {
	tests := slices.Collect(maps.Values(f.byName))
	return slices.DeleteFunc(f.candidates(), func(client *engine.Client) bool {
		return !isConnected(client) || slices.ContainsFunc(tests, func(passes test) bool { return !passes(client) })
	})
}

func (f *filters) requireAddr(addr string) {
	f.byName["ADDR"] = func(client *engine.Client) bool { return client.Addr == addr }
	f.candidates = func() []*engine.Client { return f.call.Engine().ClientsAt(addr) }
}

func (f *filters) skipMe() {
	f.byName["SKIPME"] = func(client *engine.Client) bool { return client != f.call.Client }
}

// parse reads the filters after the subcommand. parseID is for the first value of ID.
func (f *filters) parse(parseID func(i int) (int64, error)) (err error) {
	c := f.call
	for i := 2; i < len(c.Args) && err == nil; i += 2 {
		if i+1 == len(c.Args) {
			return engine.ErrSyntax
		}
		name, value := strings.ToUpper(string(c.Arg(i))), c.Arg(i+1)
		switch {
		case name == "ID", name == "NOT-ID":
			var more int
			more, err = f.parseIDs(name, i+1, parseID)
			i += more
		case name == "ADDR":
			f.requireAddr(string(value))
		case name == "SKIPME" && engine.Is(value, "YES"):
			f.skipMe()
		case name == "SKIPME" && engine.Is(value, "NO"):
			delete(f.byName, name)
		case name == "MAXAGE", name == "IDLE":
			f.byName[name], err = parseAge(c, name, i+1)
		default:
			property, negated := strings.CutPrefix(name, "NOT-")
			var has test
			has, err = parseProperty(c, property, i+1)
			f.byName[name] = func(client *engine.Client) bool { return has(client) != negated }
		}
	}
	return err
}

// parseIDs reads the IDs from the first on, and returns how many follow that one.
func (f *filters) parseIDs(name string, first int, parseID func(i int) (int64, error)) (more int, _ error) {
	c, named := f.call, map[int64]bool{}
	var clients []*engine.Client
	end := first
	for ; end < len(c.Args); end++ {
		if _, numeric := number.ParseInt(c.Arg(end)); !numeric && end > first && (end+1 < len(c.Args) || c.ArgIs(1, "KILL")) {
			break // the next filter
		}
		id, err := parseID(end)
		if err != nil {
			return 0, err
		}
		if !named[id] { // or one ID, repeated, could ask for any amount of text
			named[id], clients = true, append(clients, c.Engine().Client(id))
		}
	}
	f.byName[name] = func(client *engine.Client) bool { return named[client.ID] == (name == "ID") }
	if name == "ID" {
		f.candidates = func() []*engine.Client { return clients }
	}
	return end - first - 1, nil
}

func parseAge(c *engine.Call, name string, i int) (test, error) {
	word := strings.ToLower(name)
	seconds, err := c.Int64(i)
	switch {
	case err != nil:
		return nil, engine.Errorf("ERR %s is not an integer or out of range", word)
	case seconds <= 0:
		return nil, engine.Errorf("ERR %s should be greater than 0", word)
	case name == "IDLE":
		return func(client *engine.Client) bool {
			return client != c.Client && (c.Now()-client.LastActive())/1000 >= seconds
		}, nil
	}
	return func(client *engine.Client) bool { return (c.Now()-client.Created.UnixMilli())/1000 >= seconds }, nil
}

func parseProperty(c *engine.Call, name string, i int) (test, error) {
	value := string(c.Arg(i))
	switch name {
	case "TYPE":
		wanted, err := parseClass(c.Arg(i))
		return func(client *engine.Client) bool { return classOf(client) == wanted }, err
	case "USER":
		if c.Config.IsProxy() { // its users are the cluster's
			return func(client *engine.Client) bool { return client.Listed().User == value }, nil
		}
		user := c.Engine().Users.Find(value)
		if user == nil {
			return nil, engine.Errorf("ERR No such user '%.128s'", value)
		}
		return func(client *engine.Client) bool { return classOf(client) != primaryClass && client.User() == user }, nil
	case "ADDR":
		return func(client *engine.Client) bool { return client.Addr == value }, nil
	case "LADDR":
		return func(client *engine.Client) bool { return client.LocalAddr == value }, nil
	case "IP":
		return func(client *engine.Client) bool {
			host, _, err := net.SplitHostPort(client.Addr)
			return err == nil && host == value
		}, nil
	case "NAME":
		return func(client *engine.Client) bool { return client.Name == value }, nil
	case "LIB-NAME":
		return func(client *engine.Client) bool { return client.LibName == value }, nil
	case "LIB-VER":
		return func(client *engine.Client) bool { return client.LibVersion == value }, nil
	case "DB":
		db, err := c.Int(i)
		if last := c.Config.Databases - 1; err != nil || db < 0 || db > last {
			return nil, engine.Errorf("ERR DB number should be between 0 and %d", last)
		}
		return func(client *engine.Client) bool { return client.DB == db }, nil
	case "FLAGS":
		if value == "" || !hasAll(flagLetters, value) {
			return nil, engine.Errorf("ERR Unknown flags found in the provided filter: %.128s", value)
		}
		return func(client *engine.Client) bool { return hasAll(client.FlagLetters(), value) }, nil
	case "CAPA":
		if value != "r" {
			return nil, engine.Errorf("ERR Unknown capa found in the provided filter: %.128s", value)
		}
		return func(client *engine.Client) bool { return client.FollowsRedirects }, nil
	}
	return nil, engine.ErrSyntax
}

func hasAll(letters, wanted string) bool { return strings.Trim(wanted, letters) == "" }
