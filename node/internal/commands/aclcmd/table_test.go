package aclcmd_test

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// beforeAuth are the commands that Redis lets anybody run.
var beforeAuth = []string{"auth", "hello", "quit", "reset"}

// samples are requests with every kind of key that the command has, where ones and its arity do not give that.
var samples = map[string]string{
	"xread":             "XREAD STREAMS 1 1 0 0",
	"xreadgroup":        "XREADGROUP GROUP g c STREAMS 1 1 0 0",
	"sort":              "SORT 1 STORE 1",
	"georadius":         "GEORADIUS 1 0 0 1 m STORE 1",
	"georadiusbymember": "GEORADIUSBYMEMBER 1 m 1 m STOREDIST 1",
	"migrate":           "MIGRATE 127.0.0.1 0 1 0 1",
	"bitfield":          "BITFIELD 1 SET u8 0 1",
}

// requests yields a request of the right arity for each command and subcommand.
func requests(t *testing.T, n *nodetest.Node) iter.Seq2[*engine.Spec, []string] {
	return func(yield func(*engine.Spec, []string) bool) {
		count := 0
		for cmd := range n.Engine.Table.All() {
			if cmd.Handler == nil {
				continue
			}
			args := strings.Split(cmd.FullName(), "|")
			for !cmd.Accepts(len(args)) || cmd.Arity < 0 && len(cmd.Keys) > 0 && len(args) < 2-cmd.Arity {
				args = append(args, "1")
			}
			if sample := samples[cmd.FullName()]; sample != "" {
				args = strings.Fields(sample)
			}
			if count++; !yield(cmd, args) {
				return
			}
		}
		if count < 300 {
			t.Errorf("the table has only %d commands", count)
		}
	}
}

func logIn(t *testing.T, n *nodetest.Node, rules string) (admin, user *nodetest.Conn) {
	t.Helper()
	admin, user = n.Dial(), n.Dial()
	admin.Expect("ACL SETUSER u on >p "+rules, "OK")
	user.Expect("AUTH u p", "OK")
	return admin, user
}

func expectRefusal(t *testing.T, c *nodetest.Conn, args []string, want string) {
	t.Helper()
	if err := c.Do(args...).Err(); err == nil || !strings.HasSuffix(err.Error(), want) {
		t.Errorf("%q: got %v, want %s", args, err, want)
	}
}

func TestEveryCommandIsRefusedBeforeAuth(t *testing.T) {
	n := nodetest.Start(t, "--requirepass", "p")
	c := n.Dial()
	for cmd, args := range requests(t, n) {
		if !slices.Contains(beforeAuth, cmd.FullName()) {
			expectRefusal(t, c, args, "NOAUTH Authentication required.")
		}
	}
	c.Expect("RESET", "RESET")
	c.Expect("QUIT", "OK")
}

func TestEveryCommandIsRefusedWithoutTheRight(t *testing.T) {
	n := nodetest.Start(t)
	admin, c := logIn(t, n, "~* &*")
	for cmd, args := range requests(t, n) {
		name := cmd.FullName()
		if slices.Contains(beforeAuth, name) {
			continue
		}
		parent, _, _ := strings.Cut(name, "|")
		ways := []string{"-@all", "+@all -" + name, "+@all -" + parent}
		for category := range cmd.Categories().Names() {
			ways = append(ways, "+@all -@"+category)
		}
		for _, rules := range ways {
			admin.Expect("ACL SETUSER u "+rules, "OK")
			expectRefusal(t, c, args, fmt.Sprintf("NOPERM User u has no permissions to run the '%s' command", name))
		}
		admin.Expect("ACL SETUSER u -@all +"+name, "OK")
		admin.Expect("ACL DRYRUN u "+strings.Join(args, " "), "OK")
	}
}

func TestEveryCommandIsRefusedWithoutEachOfItsKeys(t *testing.T) {
	const refusal = "NOPERM No permissions to access a key"
	n := nodetest.Start(t)
	admin, c := logIn(t, n, "+@all &* ~1 %R~readable")
	for cmd, args := range requests(t, n) {
		if len(cmd.Keys) == 0 || cmd.Keys[0].Flags&spec.NotKey != 0 {
			continue
		}
		var raw [][]byte
		for _, arg := range args {
			raw = append(raw, []byte(arg))
		}
		places := cmd.AppendKeyIndexes(nil, raw)
		if len(places) == 0 || len(places) < len(cmd.Keys) && cmd.FindKeys == nil {
			t.Errorf("%q lacks some of its keys: add a sample", args)
		}
		admin.Expect("ACL DRYRUN u "+strings.Join(args, " "), "OK")
		readable := slices.Clone(args)
		for _, i := range places {
			forbidden := slices.Clone(args)
			forbidden[i], readable[i] = "forbidden", "readable"
			expectRefusal(t, c, forbidden, refusal)
		}
		if cmd.Flags&spec.Write != 0 && !slices.Contains(changeKeysThatTheyRead, cmd.FullName()) {
			expectRefusal(t, c, readable, refusal)
		}
	}
}

// changeKeysThatTheyRead are the writes for which Redis asks only the right to read.
var changeKeysThatTheyRead = []string{"xreadgroup", "pfdebug"}

func TestEveryCommandWithChannelsIsRefusedWithoutThem(t *testing.T) {
	_, c := logIn(t, nodetest.Start(t), "+@all ~* &allowed")
	for _, request := range []string{"PUBLISH x m", "SPUBLISH x m", "SUBSCRIBE allowed x", "SSUBSCRIBE allowed x", "PSUBSCRIBE allowed *"} {
		expectRefusal(t, c, strings.Fields(request), "NOPERM No permissions to access a channel")
	}
}
