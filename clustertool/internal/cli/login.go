package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/spec"
)

const (
	userVariable = "CLUSTERTOOL_USER"
	// dataFollows annotates a command whose arguments after the first are never addresses.
	dataFollows = "data follows"
)

// login is what the flags and the URLs among the addresses say. One login serves for every node.
type login struct {
	user, password, passwordFile string
	database                     int
	// fromFile is read once, as the file may be a pipe.
	fromFile string
}

func (t *tool) addLoginFlags(root *cobra.Command) {
	flags := root.PersistentFlags()
	flags.StringVar(&t.login.user, "user", "", "log in as this `USER` (default: "+userVariable+", or else the default user)")
	flags.StringVar(&t.login.passwordFile, "pass-file", "", "read the password from this `FILE`, and not from "+admin.PasswordVariable)
	t.tls.add(root, "", "the nodes")
}

// logIn sets up t.admin, and turns each URL among a command's arguments into host:port.
func (t *tool) logIn(cmd *cobra.Command, args []string) error {
	if cmd.Annotations[dataFollows] != "" {
		args = args[:min(1, len(args))]
	}
	if err := t.adopt(args); err != nil {
		return err
	}
	if t.login.database != 0 && cmd.Annotations[dataFollows] == "" {
		return fmt.Errorf("the URL names database %d, but %s works on all of them", t.login.database, cmd.Name())
	}
	return nil
}

// adopt replaces each URL among addrs by host:port, and sets up t.admin with what they say.
// A command calls it for addresses that come from a flag or a file.
func (t *tool) adopt(addrs []string) (err error) {
	for i, text := range addrs {
		if !spec.IsURL(text) {
			continue
		}
		endpoint, err := spec.ParseEndpoint(text)
		if err != nil {
			return err
		}
		if differ(t.login.user, endpoint.User) || differ(t.login.password, endpoint.Password) {
			return errors.New("two different logins are given, and one must serve for every node")
		}
		t.login.user, t.login.password = cmp.Or(endpoint.User, t.login.user), cmp.Or(endpoint.Password, t.login.password)
		t.login.database, t.tls.enabled, addrs[i] = endpoint.Database, t.tls.enabled || endpoint.TLS, endpoint.Addr
	}
	password := t.login.password
	if t.login.passwordFile != "" {
		if password != "" {
			return errors.New("both a URL and --pass-file give a password")
		} else if t.login.fromFile == "" {
			if t.login.fromFile, err = spec.ReadSecret(t.login.passwordFile); err != nil {
				return err
			}
		}
		password = t.login.fromFile
	}
	t.admin = t.admin.As(cmp.Or(t.login.user, os.Getenv(userVariable)), cmp.Or(password, os.Getenv(admin.PasswordVariable)))
	t.admin.TLS, err = t.tls.config()
	return err
}

func differ(a, b string) bool { return a != "" && b != "" && a != b }

// addressArgs accepts one or more arguments, each a node's address or URL.
func addressArgs(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.New("a node's address is missing")
	}
	for _, arg := range args {
		if _, err := spec.ParseEndpoint(arg); err != nil {
			return err
		}
	}
	return nil
}

// addressThen accepts a node's address and one more argument.
func addressThen(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != 2 {
			return fmt.Errorf("an address and %s are needed", what)
		}
		return addressArgs(cmd, args[:1])
	}
}
