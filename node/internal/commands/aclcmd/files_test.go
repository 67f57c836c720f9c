package aclcmd_test

import (
	"bytes"
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/instance"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func expectError(t *testing.T, c *nodetest.Conn, request, want string) {
	t.Helper()
	if err := c.Do(strings.Fields(request)...).Err(); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%s: got %v, want %s", request, err, want)
	}
}

// startFrom starts a node from a file, and returns a connection to it and a function that stops it and gives its log.
func startFrom(t *testing.T, file string, flags ...string) (c *nodetest.Conn, stop func() string) {
	t.Helper()
	port := strconv.Itoa(testproc.FreePort(t))
	cfg, err := config.Load(append([]string{file, "--bind", "127.0.0.1", "--port", port, "--dir", filepath.Dir(file), "--save", ""}, flags...))
	if err != nil {
		t.Fatal(err)
	}
	var log bytes.Buffer
	n, err := instance.Start(context.Background(), cfg, slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug})))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(n.Abort)
	return nodetest.Dial(t, "tcp", "127.0.0.1:"+port), func() string {
		n.Abort()
		return log.String()
	}
}

func TestACLFileIsLoadedWholeOrNotAtAll(t *testing.T) {
	path := write(t, filepath.Join(t.TempDir(), "users.acl"), "user stays on >p +@all ~*\nuser goes on >p +@all\n")
	n := nodetest.Start(t, "--aclfile", path)
	admin, stays, goes := n.Dial(), n.Dial(), n.Dial()
	stays.Expect("AUTH stays p", "OK")
	goes.Expect("AUTH goes p", "OK")

	write(t, path, "user stays on >p +ping\nuser new +nosuch\n")
	expectError(t, admin, "ACL LOAD", `users.acl line 2: rule 1, "+nosuch": Unknown command`)
	stays.Expect("SET k v", "OK")
	goes.Expect("PING", "PONG")
	if err := n.TryRestart(); err == nil || !strings.Contains(err.Error(), "users.acl line 2") {
		t.Fatalf("a start from the bad file: %v", err)
	}

	write(t, path, "user stays on >p +@all ~*\nuser goes on >p +@all\n")
	n.Restart()
	admin, stays, goes = n.Dial(), n.Dial(), n.Dial()
	stays.Expect("AUTH stays p", "OK")
	goes.Expect("AUTH goes p", "OK")
	write(t, path, "user stays on >p +ping\n")
	admin.Expect("ACL LOAD", "OK")
	stays.Expect("PING", "PONG")
	expectError(t, stays, "SET k v", "NOPERM")
	if reply, err := goes.TryReceive(); err == nil {
		t.Errorf("the connection of a user who is gone got %v", reply)
	}

	admin.Expect("ACL SETUSER added on >s3cret %R~a* (+get &b)", "OK")
	admin.Expect("ACL SAVE", "OK")
	want := admin.Do("ACL", "LIST").String()
	n.Restart()
	n.Dial().Expect("ACL LIST", want)
	if strings.Contains(read(t, path), "s3cret") {
		t.Error("the file has a password")
	}
}

func TestRewriteKeepsTheUsers(t *testing.T) {
	for name, text := range map[string]string{
		"a.conf": "user goes on\nuser stays on \">two words\" +ping\nrename-command FLUSHALL \"\"\n",
		"a.yaml": "user:\n  - goes on\n  - stays on \">two words\" +ping\nrename-command: FLUSHALL \"\"\n",
	} {
		path := write(t, filepath.Join(t.TempDir(), name), text)
		flags := []string{"--user", "flagged", "on", "--user", "quoted off"}
		c, stop := startFrom(t, path, flags...)
		c.Expect("ACL DELUSER goes", "1")
		c.Expect("ACL SETUSER added on >s3cret ~\xff\"'#* (+get &b)", "OK")
		c.Expect("ACL SETUSER default -keys", "OK")
		c.Expect("CONFIG REWRITE", "OK")
		c.Expect("CONFIG REWRITE", "OK")
		want := c.Do("ACL", "LIST").String()
		stop()

		c, _ = startFrom(t, path, flags...)
		c.Expect("ACL LIST", want)
		expectError(t, c, "FLUSHALL", "unknown command")
		if got := c.Do("AUTH", "stays", "two words").String(); got != "OK" || strings.Contains(read(t, path), "s3cret") {
			t.Errorf("%s: AUTH gives %s, and the file is:\n%s", name, got, read(t, path))
		}
	}
}

func TestRewriteRefusesToLoseAChangeToAnIncludedUser(t *testing.T) {
	dir := t.TempDir()
	included := write(t, filepath.Join(dir, "b.conf"), "user u on\n")
	path := write(t, filepath.Join(dir, "a.conf"), "include "+included+"\n")
	c, _ := startFrom(t, path)
	if c.Expect("CONFIG REWRITE", "OK"); strings.Contains(read(t, path), "user ") {
		t.Errorf("the file is:\n%s", read(t, path))
	}
	c.Expect("ACL SETUSER u off", "OK")
	expectError(t, c, "CONFIG REWRITE", `user "u" has changed, but is defined in `+included+" line 1")
}

// Redis adds this line to every file that it rewrites.
func TestRequirePassIsNotUndoneByAnOpenDefaultUser(t *testing.T) {
	path := write(t, filepath.Join(t.TempDir(), "a.conf"), "user default on nopass sanitize-payload ~* &* +@all\n")
	c, _ := startFrom(t, path, "--requirepass", "p")
	expectError(t, c, "PING", "NOAUTH")
	c.Expect("AUTH p", "OK")
}

func TestFailedConfigSetKeepsTheDefaultUsersPasswords(t *testing.T) {
	n := nodetest.Start(t, "--enable-protected-configs", "yes", "--appendonly", "yes")
	admin := n.Dial()
	admin.Expect("ACL SETUSER default >kept", "OK")
	expectError(t, admin, "CONFIG SET requirepass new dir "+t.TempDir(), "the AOF is in use")
	c := n.Dial()
	expectError(t, c, "PING", "NOAUTH")
	expectError(t, c, "AUTH new", "WRONGPASS")
	c.Expect("AUTH kept", "OK")
}

func TestPasswordsAreNeverShown(t *testing.T) {
	path := write(t, filepath.Join(t.TempDir(), "a.conf"), "user u on >s3cret +@all\nslowlog-log-slower-than 0\n")
	c, stop := startFrom(t, path)
	monitor := nodetest.Dial(t, "tcp", c.RemoteAddr().String())
	monitor.Expect("MONITOR", "OK")
	var shown strings.Builder
	for _, request := range []string{
		"AUTH u s3cret", "AUTH u s3cret!", "AUTH s3cret", "AUTH u s3cret extra", "HELLO 2 AUTH u s3cret", "HELLO 2 AUTH u s3cret!",
		"HELLO 2 AUTH s3cret", "HELLO 2 SETNAME a AUTH u s3cret", "MULTI", "AUTH u s3cret", "ACL SETUSER v >s3cret", "EXEC",
		"ACL SETUSER v <s3cret!", "ACL SETUSER v #s3cret", "ACL SETUSER v !s3cret", "ACL SETUSER v (>s3cret", "ACL SETUSER v ( >s3cret )",
		"ACL SETUSER >s3cret", "ACL DRYRUN u AUTH s3cret", "CONFIG SET masterauth s3cret", "CONFIG SET requirepass s3cret",
		"ACL GETUSER u", "ACL LOG", "SLOWLOG GET 100", "CLIENT LIST", "INFO everything", "ECHO end",
	} {
		shown.WriteString(c.Do(strings.Fields(request)...).String() + "\n")
	}
	for line := ""; !strings.Contains(line, `"ECHO"`) && !t.Failed(); shown.WriteString(line + "\n") {
		line = monitor.Receive().Text
	}
	shown.WriteString(stop())
	if text := shown.String(); strings.Contains(text, "s3cret") || !strings.Contains(text, `"AUTH" "(redacted)"`) {
		t.Error(text)
	}
}
