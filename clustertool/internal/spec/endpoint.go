package spec

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

const defaultPort = "6379"

// Endpoint is a node's address, with all else that a URL says about reaching it.
type Endpoint struct {
	Addr           string // host:port
	User, Password string
	TLS            bool
	Database       int
}

// IsURL reports whether text starts as the URL of a node does.
func IsURL(text string) bool {
	scheme, _, found := strings.Cut(strings.ToLower(text), "://")
	return found && (scheme == "redis" || scheme == "rediss" || scheme == "valkey" || scheme == "valkeys")
}

var loginInURL = regexp.MustCompile(`(?i)\b((?:redis|valkey)s?://)\S*@`)

// HideLogins is for a message that may quote a URL which was given in the wrong place.
func HideLogins(message string) string { return loginInURL.ReplaceAllString(message, "$1…@") }

// ParseEndpoint reads host:port, or redis[s]://[user][:password]@host[:port][/database].
// Its errors never repeat a password.
func ParseEndpoint(text string) (Endpoint, error) {
	if !IsURL(text) {
		return Endpoint{Addr: text}, CheckAddr(text)
	}
	scheme, rest, _ := strings.Cut(strings.TrimSpace(text), "://")
	e := Endpoint{TLS: strings.EqualFold(scheme, "rediss") || strings.EqualFold(scheme, "valkeys")}
	// The last @ ends the login, so that a password may hold / ? # or @ as it is.
	if at := strings.LastIndexByte(rest, '@'); at >= 0 {
		user, password, _ := strings.Cut(rest[:at], ":")
		var userErr, passwordErr error
		e.User, userErr = url.PathUnescape(user)
		e.Password, passwordErr = url.PathUnescape(password)
		if rest = rest[at+1:]; userErr != nil || passwordErr != nil {
			return e, fmt.Errorf("the login in the URL of %q has a stray %%: write it as %%25", rest)
		}
	}
	rest, options, _ := strings.Cut(rest, "?")
	host, database, _ := strings.Cut(rest, "/")
	if e.Addr = host; !strings.Contains(host, ":") || strings.HasSuffix(host, "]") {
		e.Addr += ":" + defaultPort
	}
	if CheckAddr(e.Addr) != nil && !strings.Contains(text, "@") { // without its @HOST, a login stands where the address should
		return e, errors.New("a URL has no valid address: write [USER][:PASSWORD]@HOST[:PORT] after its scheme")
	}
	if options != "" {
		return e, fmt.Errorf("the URL of %q has options after a ?, and takes none: use flags", host)
	}
	number, err := strconv.ParseUint(cmp.Or(database, "0"), 10, 16)
	if e.Database = int(number); err != nil {
		return e, fmt.Errorf("the URL of %q must end with its port, or with a / and a database's number", host)
	}
	return e, CheckAddr(e.Addr)
}

// CheckAddr returns an error unless addr is a host and a port.
func CheckAddr(addr string) error {
	host, port, _ := net.SplitHostPort(addr)
	if at := strings.LastIndexByte(addr, '@'); at >= 0 {
		return fmt.Errorf("the address %q has a login, so it must start with redis:// or rediss://", "…"+addr[at:])
	}
	if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 || host == "" {
		return fmt.Errorf("%q is not an address such as 127.0.0.1:7000 or [::1]:7000", addr)
	}
	return nil
}
