package conf

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/node/internal/config"
)

const (
	// maxMillis is ten years, of which a Duration holds every multiple in use.
	maxMillis    = 10 * 365 * 24 * 3600 * 1000
	maxTextBytes = 4096
	maxRenamed   = 256
)

// Setting is a named value in a T, which the file and the commands both reach through it.
type Setting[T any] struct {
	Name string
	// Alias, if any, is Valkey's name. It is read, and never written.
	Alias string
	// Secret values appear in no event and no error.
	Secret bool
	Set    func(in *T, text string) error
	Get    func(in *T) string
}

func (s Setting[T]) alias(name string) Setting[T] {
	s.Alias = name
	return s
}

// Settings is a table of settings.
type Settings[T any] []Setting[T]

// Find returns the setting of that name in any case, or nil.
func (s Settings[T]) Find(name string) *Setting[T] {
	for i := range s {
		if strings.EqualFold(s[i].Name, name) || name != "" && strings.EqualFold(s[i].Alias, name) {
			return &s[i]
		}
	}
	return nil
}

// GlobalSettings are those of SENTINEL CONFIG.
var GlobalSettings = Settings[Globals]{
	flag("resolve-hostnames", func(g *Globals) *bool { return &g.ResolveHostnames }),
	flag("announce-hostnames", func(g *Globals) *bool { return &g.AnnounceHostnames }),
	host("announce-ip", func(g *Globals) *string { return &g.AnnounceIP }),
	integer("announce-port", 0, 65535, func(g *Globals) *int { return &g.AnnouncePort }),
	text("sentinel-user", func(g *Globals) *string { return &g.User }),
	secret("sentinel-pass", func(g *Globals) *string { return &g.Password }),
}

// fileSettings adds what a client must not be able to change.
var fileSettings = append(Settings[Globals]{
	flag("deny-scripts-reconfig", func(g *Globals) *bool { return &g.DenyScriptsReconfig }),
}, GlobalSettings...)

var quorumSetting = integer("quorum", 1, math.MaxInt32, func(o *Options) *int { return &o.Quorum })

// PrimarySettings are those of SENTINEL SET, apart from rename-command.
var PrimarySettings = Settings[Options]{
	quorumSetting,
	Millis("down-after-milliseconds", 1, func(o *Options) *time.Duration { return &o.DownAfter }),
	Millis("failover-timeout", 1, func(o *Options) *time.Duration { return &o.FailoverTimeout }),
	integer("parallel-syncs", 1, math.MaxInt32, func(o *Options) *int { return &o.ParallelSyncs }),
	Millis("master-reboot-down-after-period", 0, func(o *Options) *time.Duration { return &o.RebootDownAfter }).
		alias("primary-reboot-down-after-period"),
	text("auth-user", func(o *Options) *string { return &o.User }),
	secret("auth-pass", func(o *Options) *string { return &o.Password }),
	text("notification-script", func(o *Options) *string { return &o.NotificationScript }),
	text("client-reconfig-script", func(o *Options) *string { return &o.ReconfigScript }),
}

// Rename records the servers' name for a command. Its own name undoes that.
func (o *Options) Rename(command, name string) error {
	if command == "" || name == "" || len(command) > maxTextBytes || len(name) > maxTextBytes {
		return fmt.Errorf("a command's name is 1 to %d bytes", maxTextBytes)
	}
	renamed := map[string]string{}
	maps.Copy(renamed, o.Renamed)
	if renamed[strings.ToUpper(command)] = name; strings.EqualFold(command, name) {
		delete(renamed, strings.ToUpper(command))
	}
	if len(renamed) > maxRenamed {
		return fmt.Errorf("more than %d commands are renamed", maxRenamed)
	}
	o.Renamed = renamed
	return nil
}

func parseInteger(text string, least, most int64) (int64, error) {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || n < least || n > most {
		return 0, fmt.Errorf("%.40q is not a whole number from %d to %d", text, least, most)
	}
	return n, nil
}

func define[T, V any](name string, field func(*T) *V, parse func(string) (V, error), format func(V) string) Setting[T] {
	return Setting[T]{
		Name: name,
		Get:  func(in *T) string { return format(*field(in)) },
		Set: func(in *T, text string) error {
			value, err := parse(text)
			if err == nil {
				*field(in) = value
			}
			return err
		},
	}
}

func integer[T any](name string, least, most int64, field func(*T) *int) Setting[T] {
	return define(name, field, func(text string) (int, error) {
		n, err := parseInteger(text, least, most)
		return int(n), err
	}, strconv.Itoa)
}

// Millis returns a setting that is written in milliseconds.
func Millis[T any](name string, least int64, field func(*T) *time.Duration) Setting[T] {
	return define(name, field, func(text string) (time.Duration, error) {
		n, err := parseInteger(text, least, maxMillis)
		return time.Duration(n) * time.Millisecond, err
	}, func(d time.Duration) string { return strconv.FormatInt(d.Milliseconds(), 10) })
}

func flag[T any](name string, field func(*T) *bool) Setting[T] {
	return define(name, field, func(text string) (bool, error) {
		if !strings.EqualFold(text, "yes") && !strings.EqualFold(text, "no") {
			return false, fmt.Errorf("%.40q is neither yes nor no", text)
		}
		return strings.EqualFold(text, "yes"), nil
	}, func(on bool) string {
		if on {
			return "yes"
		}
		return "no"
	})
}

func verbatim(text string) string { return text }

func text[T any](name string, field func(*T) *string) Setting[T] {
	return define(name, field, func(text string) (string, error) {
		if len(text) > maxTextBytes {
			return "", fmt.Errorf("the value is longer than %d bytes", maxTextBytes)
		}
		return text, nil
	}, verbatim)
}

func secret[T any](name string, field func(*T) *string) Setting[T] {
	s := text(name, field)
	s.Secret = true
	return s
}

func host[T any](name string, field func(*T) *string) Setting[T] {
	return define(name, field, func(text string) (string, error) {
		if text != "" && !config.IsHost(text) {
			return "", errors.New("the value is no IP address or host name")
		}
		return text, nil
	}, verbatim)
}
