// Package acl decides who may log in, and which commands, keys and channels
// each user may use. Its rules are those of Redis.
//
// A user's Rules are immutable and replaced whole, so a check takes no lock.
// The package knows commands only through a Catalog, and nothing of clients.
package acl

// Command is a command or a subcommand.
type Command struct {
	// ID is unique, and small enough to index a slice.
	ID int
	// Name is in lower case, such as "get" or "config|get".
	Name        string
	Categories  []string
	Subcommands []*Command
}

// Catalog holds the commands and categories that rules can name.
type Catalog struct {
	commands   map[string]*Command
	categories map[string][]*Command
	size       int
}

// NewCatalog returns a catalog of top-level commands. A category may be empty.
func NewCatalog(commands []*Command, categories []string) *Catalog {
	c := &Catalog{commands: map[string]*Command{}, categories: map[string][]*Command{}}
	for _, name := range categories {
		c.categories[name] = nil
	}
	c.add(commands)
	return c
}

func (c *Catalog) add(commands []*Command) {
	for _, command := range commands {
		c.commands[command.Name], c.size = command, max(c.size, command.ID+1)
		for _, name := range command.Categories {
			c.categories[name] = append(c.categories[name], command)
		}
		c.add(command.Subcommands)
	}
}
