package sweep

import (
	"strconv"
	"strings"
)

// fixture is a kind of key that a case can name.
type fixture struct {
	sized, flavored bool // it depends on the case's Size, and on its Integers
	// fill returns the commands that make one key.
	fill func(c Case, key string) [][]string
}

// fixtureNamed looks a fixture up. A name that ends in 2 shares half of its elements with the plain one.
func fixtureNamed(name string) (_ fixture, found bool) {
	name, second := strings.CutSuffix(name, "2")
	collection := func(command string, element func(c Case, i int) []string) fixture {
		return fixture{sized: true, flavored: true, fill: func(c Case, key string) [][]string {
			args, first := []string{command, key}, 0
			if second {
				first = c.Size.Elements / 2
			}
			for i := range c.Size.Elements {
				args = append(args, element(c, first+i)...)
			}
			return [][]string{args}
		}}
	}
	unflavored := func(f fixture) fixture { f.flavored = false; return f }
	text := func(sized bool, args func(c Case) []string) fixture {
		return fixture{sized: sized, fill: func(c Case, key string) [][]string {
			return [][]string{append([]string{"SET", key}, args(c)...)}
		}}
	}
	member := func(c Case, i int) []string { return []string{c.member(i)} }
	seed := 0
	if second {
		seed = 3
	}
	f, found := map[string]fixture{
		"string":   text(true, func(c Case) []string { return []string{c.text(seed)} }),
		"prose":    text(true, func(c Case) []string { return []string{c.text(seed)[:min(c.Size.Elements, 1000)]} }),
		"zeros":    text(true, func(c Case) []string { return []string{strings.Repeat("\x00", c.Size.StringBytes-1) + "\x01"} }),
		"counter":  text(false, func(Case) []string { return []string{"123456"} }),
		"expiring": text(false, func(Case) []string { return []string{"value", "EX", "1000"} }),
		"hll":      unflavored(collection("PFADD", member)),
		"bloom":    unflavored(collection("BF.MADD", member)),
		"json":     {sized: true, fill: fillDocument},
		"list":     collection("RPUSH", member),
		"set":      collection("SADD", member),
		"numbers":  collection("RPUSH", func(c Case, i int) []string { return []string{c.score(i)} }),
		"hash":     collection("HSET", func(c Case, i int) []string { return []string{c.member(i), c.value(i)} }),
		"counters": collection("HSET", func(c Case, i int) []string { return []string{c.member(i), strconv.Itoa(i)} }),
		"zset":     collection("ZADD", func(c Case, i int) []string { return []string{c.score(i), c.member(i)} }),
		"lex":      collection("ZADD", func(c Case, i int) []string { return []string{"0", c.member(i)} }),
		"geo": collection("GEOADD", func(c Case, i int) []string {
			longitude, latitude := position(i)
			return []string{longitude, latitude, c.member(i)}
		}),
		"stream": {sized: true, flavored: true, fill: fillStream},
		"group":  {sized: true, flavored: true, fill: fillGroups},
	}[name]
	return f, found
}

// fillDocument makes a document with an array and an object of the case's size.
func fillDocument(c Case, key string) [][]string {
	var elements, members []string
	for i := range c.Size.Elements {
		elements, members = append(elements, strconv.Itoa(i)), append(members, strconv.Quote(c.member(i))+":"+strconv.Quote(c.value(i)))
	}
	return [][]string{{"JSON.SET", key, "$",
		`{"count":1,"on":true,"name":"some name","array":[` + strings.Join(elements, ",") + `],"object":{` + strings.Join(members, ",") + "}}"}}
}

func fillStream(c Case, key string) (commands [][]string) {
	for i := range c.Size.Elements {
		commands = append(commands, []string{"XADD", key, entryID(i), "sensor", c.member(i), "reading", c.value(i)})
	}
	return commands
}

// fillGroups makes a stream whose entries are all pending in the group busy, and all new to the group fresh.
func fillGroups(c Case, key string) [][]string {
	return append(fillStream(c, key),
		[]string{"XGROUP", "CREATE", key, "fresh", "0"},
		[]string{"XGROUP", "CREATE", key, "busy", "0"},
		[]string{"XREADGROUP", "GROUP", "busy", "reader", "STREAMS", key, ">"})
}

// SetUp returns the commands that give a server the case's data, and no other.
func (c Case) SetUp() [][]string {
	commands := [][]string{{"FLUSHALL", "SYNC"}}
	for _, name := range c.fixtures {
		f, _ := fixtureNamed(name)
		for key := range c.Size.Keys {
			commands = append(commands, f.fill(c, keyName(name, key))...)
		}
	}
	return commands
}
