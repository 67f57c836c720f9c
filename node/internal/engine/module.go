package engine

// Module is a Redis module whose commands are all built in. Clients look for it by name and version.
type Module struct {
	Name    string
	Version int
	Group   string // of its commands
}

// Modules returns what MODULE LIST and INFO report.
func Modules() []Module { return []Module{{"ReJSON", 81000, "json"}, {"search", 80000, "search"}} }
