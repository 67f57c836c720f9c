package cli

import (
	"path/filepath"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

func TestLoginAsAUser(t *testing.T) {
	t.Parallel()
	var addrs []string
	for range 2 {
		users := writeFile(t, "user default off\nuser admin on >p@ss/word ~* &* +@all\nuser guest on nopass +ping\n")
		addrs = append(addrs, testproc.Slotd(t, "--cluster-enabled", "yes", "--aclfile", users).Addr())
	}
	a, b := "redis://admin:p%40ss%2Fword@"+addrs[0], "redis://"+addrs[1]
	run(t, "check", addrs[0]).expect(exitFailure, "needs its password", "--user")
	run(t, "check", "redis://admin:wrong@"+addrs[0]).expect(exitFailure, "refuses the login").lacks("wrong")
	run(t, "check", a, "--user", "guest").expect(exitFailure, "two different logins")
	run(t, "check", a+"/2").expect(exitFailure, "database 2")
	run(t, "--user", "guest", "call", addrs[0], "PING").expect(0, "PONG")

	run(t, "create", "--yes", a, b).expect(0).lacks("word")
	run(t, "call", a, "SET", "b", b).expect(0) // slot 3300
	run(t, "reshard", a, "--to", addrs[1], "--range", "3300", "--mode", "keys", "--yes").expect(0)
	password := writeFile(t, "\ufeffp@ss/word\r\n")
	run(t, "call", "--user", "admin", "--pass-file", password, addrs[0], "GET", "b").expect(0, b)
	run(t, "backup", a, filepath.Join(t.TempDir(), "backup")).expect(0)
	run(t, "__complete", "del-node", a, "").expect(0, addrs[1])

	source := testproc.Slotd(t, "--requirepass", "other")
	run(t, "call", "redis://:other@"+source.Addr(), "SET", "k", "v").expect(0)
	run(t, "import", a, "--from", "redis://:other@"+source.Addr(), "--flush", "--cut-over", "--skip-users", "--yes").expect(0, "holds 1 key").lacks(":other")
}
