package sentinel

import (
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/glob"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/sentinel/conf"
	"github.com/slotd/slotd/node/internal/sentinel/protocol"
)

// logLevel is the one setting of a server that SENTINEL CONFIG reaches.
const logLevel = "loglevel"

// shown returns a value as an event or an error may repeat it.
func shown[T any](setting *conf.Setting[T], value string) string {
	if setting.Secret {
		return "******"
	}
	return value
}

// SENTINEL SET name option value [option value ...], where rename-command takes two values
func (s *Service) set(c *engine.Call) error {
	name := word(c, 2)
	options, err := s.machine.Options(name)
	if err != nil {
		return err
	}
	var changes []string
	for i := 3; i < len(c.Args); i += 2 {
		option := word(c, i)
		invalid := func(value string) error {
			return engine.Errorf("ERR Invalid argument '%.128s' for SENTINEL SET '%s'", value, option)
		}
		if c.ArgIs(i, "RENAME-COMMAND") && i+2 < len(c.Args) {
			from, to := word(c, i+1), word(c, i+2)
			if options.Rename(from, to) != nil {
				return invalid(min(from, to)) // the empty one, if there is one
			}
			changes = append(changes, option+" "+from+" "+to)
			i++
			continue
		}
		setting := conf.PrimarySettings.Find(option)
		if setting == nil || i+1 == len(c.Args) {
			return engine.Errorf("ERR Unknown option or number of arguments for SENTINEL SET '%.128s'", option)
		}
		value := word(c, i+1)
		if err := s.checkScriptChange(setting.Name, value); err != nil {
			return err
		}
		if setting.Set(&options, value) != nil {
			return invalid(shown(setting, value))
		}
		changes = append(changes, option+" "+shown(setting, value))
	}
	return okUnless(c, s.machine.SetOptions(name, options, changes))
}

func (s *Service) checkScriptChange(option, path string) error {
	what, isScript := map[string]string{
		"notification-script": "Notification", "client-reconfig-script": "Client reconfiguration",
	}[option]
	switch {
	case !isScript:
		return nil
	case s.machine.Globals().DenyScriptsReconfig:
		return engine.Error("ERR Reconfiguration of scripts path is denied for security reasons. " +
			"Check the deny-scripts-reconfig configuration directive in your Sentinel configuration")
	case s.checkScript(path) != nil:
		return engine.Errorf("ERR %s script seems non existing or non executable", what)
	}
	return nil
}

// SENTINEL CONFIG GET pattern [pattern ...] | SET name value [name value ...]
func (s *Service) config(c *engine.Call) error {
	switch {
	case c.ArgIs(2, "GET"):
		return s.configGet(c)
	case c.ArgIs(2, "SET") && len(c.Args) > 4:
		return s.configSet(c)
	}
	return engine.Error("ERR Only SENTINEL CONFIG GET <param> [<param> <param> ...] / SET <param> <value> [<param> <value> ...] are supported.")
}

func (s *Service) configGet(c *engine.Call) error {
	var fields protocol.Fields
	add := func(name, value string) {
		if slices.ContainsFunc(c.Args[3:], func(pattern []byte) bool { return glob.MatchFold(string(pattern), name) }) {
			fields = append(fields, name, value)
		}
	}
	globals := s.machine.Globals()
	for _, setting := range conf.GlobalSettings {
		add(setting.Name, setting.Get(&globals))
	}
	add(logLevel, c.Config.Match(logLevel)[0].Value)
	replyFields(c, fields)
	return nil
}

func (s *Service) configSet(c *engine.Call) error {
	globals, values := s.machine.Globals(), map[string]string{}
	for i := 3; i < len(c.Args); i += 2 {
		name := strings.ToLower(word(c, i))
		setting := conf.GlobalSettings.Find(name)
		switch _, repeated := values[name]; {
		case setting == nil && name != logLevel:
			return engine.Errorf("ERR Invalid argument '%.128s' to SENTINEL CONFIG SET", c.Arg(i))
		case repeated:
			return engine.Errorf("ERR Duplicate argument '%s' to SENTINEL CONFIG SET", c.Arg(i))
		case i+1 == len(c.Args):
			return engine.Errorf("ERR Missing argument '%s' value", c.Arg(i))
		}
		value := word(c, i+1)
		values[name] = value
		var err error
		if setting == nil {
			err = c.Config.Clone().Set(logLevel, value)
		} else {
			err, value = setting.Set(&globals, value), shown(setting, value)
		}
		if err != nil {
			return engine.Errorf("ERR Invalid value '%.128s' to SENTINEL CONFIG SET '%s'", value, c.Arg(i))
		}
	}
	if err := s.machine.SetGlobals(globals); err != nil {
		return err
	}
	level, changed := values[logLevel]
	if !changed {
		return okUnless(c, nil)
	}
	if err := s.engine.Config.Set([]config.Pair{{Name: logLevel, Value: level}}, c.Client.Local); err != nil {
		return err
	}
	return okUnless(c, s.engine.Config.Rewrite(s.engine.Users))
}

// SENTINEL DEBUG [period milliseconds ...]
func (s *Service) debug(c *engine.Call) error {
	timing := s.machine.Timing
	if len(c.Args) == 2 {
		var fields protocol.Fields
		for _, setting := range protocol.TimingSettings {
			fields = append(fields, setting.Name, setting.Get(&timing))
		}
		replyFields(c, fields)
		return nil
	}
	for i := 2; i < len(c.Args); i += 2 {
		setting := protocol.TimingSettings.Find(word(c, i))
		if setting == nil || i+1 == len(c.Args) {
			return engine.Errorf("ERR Unknown option or number of arguments for SENTINEL DEBUG '%.128s'", c.Arg(i))
		}
		if setting.Set(&timing, word(c, i+1)) != nil {
			return engine.Errorf("ERR Invalid argument '%.128s' for SENTINEL DEBUG '%s'", c.Arg(i+1), c.Arg(i))
		}
	}
	s.machine.Timing = timing
	c.Reply.OK()
	return nil
}
