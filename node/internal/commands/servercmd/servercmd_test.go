package servercmd_test

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestShutdownAnswersWhatCameBeforeAndNothingAfter(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	c.SendRaw([]byte("PING\r\nSHUTDOWN NOSAVE NOW\r\nPING\r\n"))
	if reply := c.Receive().String(); reply != "PONG" {
		t.Errorf("got %s", reply)
	}
	if reply, err := c.TryReceive(); err == nil {
		t.Errorf("got %s after SHUTDOWN", reply)
	}
	if err := n.Wait(); err != nil {
		t.Error(err)
	}
}

func TestASettingAppliesToTheNextCommand(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.SendRaw([]byte("CONFIG SET hash-max-listpack-entries 0\r\nHSET a f v\r\nOBJECT ENCODING a\r\n" +
		"MULTI\r\nCONFIG SET hash-max-listpack-entries 9\r\nHSET b f v\r\nOBJECT ENCODING b\r\nEXEC\r\n"))
	var replies []string
	for range 8 {
		replies = append(replies, c.Receive().String())
	}
	if got, want := strings.Join(replies, " "), `OK 1 "hashtable" OK QUEUED QUEUED QUEUED [OK 1 "listpack"]`; got != want {
		t.Errorf("got %s", got)
	}
}

func TestConfigRewrite(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "redis.conf")
	text := "bind 127.0.0.1\nsave \"\"\nport " + strconv.Itoa(testproc.FreePort(t)) + "\ndir " + strconv.Quote(dir) + "\n"
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	n, err := node.Start(context.Background(), node.Config{File: file, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = n.Shutdown() })

	c := nodetest.Dial(t, "tcp", n.Addr().String())
	c.Expect("CONFIG SET timeout 90", "OK")
	c.Expect("CONFIG REWRITE", "OK")
	if got, _ := os.ReadFile(file); string(got) != text+"timeout 90\n" {
		t.Errorf("the file is now:\n%s", got)
	}

	if err := os.WriteFile(file, []byte("colour red\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	c.Await("CONFIG REWRITE", `ERR Rewriting config file: `+file+` line 1: unknown setting`)
}

func TestCommandPlacesKeysForClusterClients(t *testing.T) {
	c := nodetest.Start(t).Dial()
	for name, want := range map[string]string{
		"get": "1 1 1", "mset": "1 -1 2", "blpop": "1 -2 1", "rename": "1 2 1", "sunionstore": "1 -1 1", "xinfo|stream": "2 2 1",
		"ping": "0 0 0", "zunionstore": "1 1 1 movable", "xread": "0 0 0 movable", "sort": "1 1 1 movable",
	} {
		fields := c.Do("COMMAND", "INFO", name).Elements[0].Elements
		got := fields[3].String() + " " + fields[4].String() + " " + fields[5].String()
		if strings.Contains(fields[2].String(), "movablekeys") {
			got += " movable"
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
	c.Expect("COMMAND GETKEYSANDFLAGS SORT a STORE b", `[["a" [RO access]] ["b" [OW update]]]`)
}

func TestCommandDocs(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("COMMAND DOCS echo ECHO", `["echo" ["summary" "Answers with its argument." "since" "1.0.0" "group" "connection" `+
		`"arguments" [["name" "message" "type" "string" "display_text" "message"]]]]`)
	c.Await("COMMAND DOCS config", `"subcommands" ["config|get" ["summary"`)
	c.Await("CONFIG HELP", "CONFIG GET pattern")
}
