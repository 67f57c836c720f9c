package config

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	maxBindAddrs   = 16
	maxHostnameLen = 255
	maxSeeds       = 1000
)

// BindAddr is one address of the bind setting.
type BindAddr struct {
	// Host is an IP address or a host name. The wildcards are 0.0.0.0 and ::.
	Host string
	// Optional is set if the node starts even though the machine lacks the address.
	Optional bool
}

// BindAddrs returns the addresses to listen on.
func (c *Config) BindAddrs() []BindAddr { return decodeBind(c.Bind) }

// HTTPAddrs returns the addresses to serve HTTP on.
func (c *Config) HTTPAddrs() []BindAddr {
	if len(c.HTTPBind) == 0 {
		return c.BindAddrs()
	}
	return decodeBind(c.HTTPBind)
}

func decodeBind(words []string) []BindAddr {
	addrs := make([]BindAddr, len(words))
	for i, word := range words {
		host, optional := strings.CutPrefix(word, "-")
		switch host {
		case "*":
			host = "0.0.0.0"
		case "::*":
			host = "::"
		}
		addrs[i] = BindAddr{Host: host, Optional: optional}
	}
	return addrs
}

var bindList = codec[[]string]{
	syntax:    "addresses",
	manyWords: true,
	parse: func(dst *[]string, text string) error {
		words := strings.Fields(text)
		if len(words) > maxBindAddrs {
			return errors.New("Too many bind addresses specified.")
		}
		for _, word := range words {
			// An empty host would listen on every interface.
			if word == "-" {
				return errors.New("'-' must be followed by an address, with no space between")
			}
		}
		*dst = words
		return nil
	},
	format: func(words []string) string { return strings.Join(words, " ") },
}

// HostPort is the address of another server. The zero value means none.
type HostPort struct {
	Host string
	Port int
}

// String returns the address in the form that net.Dial takes.
func (a HostPort) String() string { return net.JoinHostPort(a.Host, strconv.Itoa(a.Port)) }

var hostPort = codec[HostPort]{
	syntax:    "host and port",
	manyWords: true,
	parse: func(dst *HostPort, text string) error {
		words := strings.Fields(text)
		if len(words) == 0 || strings.EqualFold(strings.Join(words, " "), "no one") {
			*dst = HostPort{}
			return nil
		}
		if len(words) != 2 {
			return errors.New("expected a host and a port, separated by a space")
		}
		addr := HostPort{Host: words[0]}
		if err := portNumber.parse(&addr.Port, words[1]); err != nil {
			return fmt.Errorf("port: %w", err)
		}
		*dst = addr
		return nil
	},
	format: func(a HostPort) string {
		if a.Host == "" {
			return ""
		}
		return a.Host + " " + strconv.Itoa(a.Port)
	},
}

var seedList = codec[[]HostPort]{
	syntax:    "`host:port` list",
	manyWords: true,
	parse: func(dst *[]HostPort, text string) error {
		var seeds []HostPort
		for word := range strings.FieldsSeq(text) {
			host, port, _ := net.SplitHostPort(word)
			seed := HostPort{Host: host}
			if !IsHost(host) || portNumber.parse(&seed.Port, port) != nil || seed.Port == 0 {
				return fmt.Errorf("%.80q is not an address such as db1:7000 or [::1]:7000; put spaces between addresses", word)
			}
			if seeds = append(seeds, seed); len(seeds) > maxSeeds {
				return fmt.Errorf("there are more than %d seeds", maxSeeds)
			}
		}
		*dst = seeds
		return nil
	},
	format: func(seeds []HostPort) string {
		words := make([]string, len(seeds))
		for i, seed := range seeds {
			words[i] = seed.String()
		}
		return strings.Join(words, " ")
	},
}

// Announced names end up in nodes.conf and in replies that clients split on
// spaces and commas, so they are held to the characters of an address.
var (
	hostname = checkedText("host name", func(text string) error {
		return checkHost(text, "-.", "Hostnames may only contain alphanumeric characters, hyphens or dots")
	})
	announcedHost = checkedText("address", func(text string) error {
		return checkHost(text, "-._:", "argument must be an IP address or a host name")
	})
)

var sourceAddress = checkedText("IP address", func(text string) error {
	if _, err := netip.ParseAddr(text); err != nil && text != "" {
		return errors.New("argument must be an IP address")
	}
	return nil
})

var zoneName = checkedText("name", CheckZone)

// CheckZone refuses a zone that could not be repeated in INFO, a log or a terminal.
func CheckZone(text string) error {
	if len(text) > maxHostnameLen || !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return fmt.Errorf("a zone is text of at most %d bytes, without control characters", maxHostnameLen)
	}
	return nil
}

// IsHost reports whether text is safe to dial, and to repeat in INFO and in files.
func IsHost(text string) bool { return text != "" && checkHost(text, "-._:%", "") == nil }

func checkHost(text, punctuation, complaint string) error {
	if len(text) > maxHostnameLen {
		return fmt.Errorf("Hostnames must be less than %d characters", maxHostnameLen+1)
	}
	for _, r := range text {
		alphanumeric := 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
		if !alphanumeric && !strings.ContainsRune(punctuation, r) {
			return errors.New(complaint)
		}
	}
	return nil
}
