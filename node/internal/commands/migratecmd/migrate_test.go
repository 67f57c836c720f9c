package migratecmd_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestOptions(t *testing.T) {
	source, target := nodetest.Start(t), nodetest.Start(t)
	s, c := source.Dial(), target.Dial()
	to := fmt.Sprint("MIGRATE 127.0.0.1 ", target.Port, " ")
	many := func(rest string) string {
		return s.Do(append(strings.Fields(to), append([]string{"", "0", "60000"}, strings.Fields(rest)...)...)...).String()
	}
	s.Expect("MSET a 1 b 2 c 3", "OK")
	s.Expect("EXPIRE a 9999", "1")
	s.Expect(to+"missing 0 60000", "NOKEY")
	s.Expect(to+"a 0 60000 COPY", "OK")
	c.Expect("PERSIST a", "1")
	const busy = "-ERR Target instance replied with error: BUSYKEY Target key name already exists."
	if got := many("KEYS a b b missing"); got != busy {
		t.Errorf("got %s", got)
	}
	s.Expect("EXISTS a", "1")
	s.Expect("EXISTS b", "0")
	c.Expect("GET b", `"2"`)
	if got := source.Effects(s, to+"a 0 60000 REPLACE"); got != "DEL a" {
		t.Errorf("journaled %q", got)
	}

	s.Expect(to+"c 99 60000", "-ERR Target instance replied with error: ERR DB index is out of range")
	c.Expect("EXISTS c", "0")
	c.Expect("CONFIG SET requirepass KEYS", "OK")
	c.Do("CLIENT", "KILL", "TYPE", "normal")
	s.Expect(to+"c 3 60000", "-ERR Target instance replied with error: NOAUTH Authentication required.")
	s.Expect(to+"c 3 60000 COPY AUTH KEYS", "OK")
	s.Expect(to+"c 4 60000 AUTH2 default KEYS", "OK")
	c.Expect("SELECT 4", "OK")
	c.Expect("GET c", `"3"`)

	s.Expect("SET k v", "OK")
	s.Expect("MULTI", "OK")
	s.Expect(to+"k 0 60000", "QUEUED")
	s.Expect("EXEC", "[-ERR MIGRATE cannot wait for the target inside a transaction]")
	s.Expect(to+"k 0 60000 AUTH", "-ERR syntax error")
	s.Expect(to+"k 0 60000 KEYS k", "-ERR When using MIGRATE KEYS option, the key argument must be set to the empty string")
	s.Expect(fmt.Sprint("MIGRATE 127.0.0.1 ", testproc.FreePort(t), " k 0 60000"), "-IOERR error or timeout writing to target instance")
	s.Expect("APPEND k v", "2")
}

func TestWritesWaitForKeysInFlight(t *testing.T) {
	source, target := nodetest.Start(t), nodetest.Start(t)
	s, c := source.Dial(), target.Dial()
	migrating, writer, mover := source.Dial(), source.Dial(), source.Dial()
	s.Expect("RPUSH list old", "1")
	mover.Send("BLMOVE", "feed", "list", "LEFT", "LEFT", "0")
	s.Await("INFO clients", "blocked_clients:1")
	c.Expect("CLIENT PAUSE 600000 WRITE", "OK")
	migrating.Send("MIGRATE", "127.0.0.1", fmt.Sprint(target.Port), "list", "0", "60000")
	c.Await("CLIENT LIST", "flags=b")

	writer.Send("RPUSH", "list", "pushed")
	s.Expect("RPUSH feed moved", "1")
	s.Await("INFO clients", "blocked_clients:3")
	s.Expect("LRANGE list 0 -1", `["old"]`)
	c.Expect("CLIENT UNPAUSE", "OK")
	for _, waiting := range []*nodetest.Conn{migrating, writer, mover} {
		if err := waiting.Receive().Err(); err != nil {
			t.Error(err)
		}
	}
	s.Expect("LRANGE list 0 -1", `["moved" "pushed"]`)
	c.Expect("LRANGE list 0 -1", `["old"]`)
}

func TestTimeoutKeepsTheKey(t *testing.T) {
	source, target := nodetest.Start(t), nodetest.Start(t)
	s := source.Dial()
	s.Expect("SET k v", "OK")
	target.Dial().Expect("CLIENT PAUSE 600000 WRITE", "OK")
	if got := s.Do("MIGRATE", "127.0.0.1", fmt.Sprint(target.Port), "k", "0", "20").Text; !strings.HasPrefix(got, "IOERR") {
		t.Errorf("got %q", got)
	}
	s.Expect("APPEND k v", "2")
}
