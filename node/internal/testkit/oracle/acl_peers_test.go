//go:build peers

package oracle

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

// randomRules returns a user's rules for commands and keys, with up to two selectors.
func randomRules(random *rand.Rand, categories []string, commands [][]string) []string {
	rules := []string{"reset"}
	for selector := range 1 + random.IntN(3) {
		own := []string{"+@all"}
		for range random.IntN(4) {
			name := "@" + categories[random.IntN(len(categories))]
			if random.IntN(2) == 0 {
				name = commands[random.IntN(len(commands))][0]
			}
			own = append(own, []string{"-", "-", "+"}[random.IntN(3)]+name)
		}
		for range 1 + random.IntN(3) {
			own = append(own, []string{"~", "%R~", "%W~"}[random.IntN(3)]+[]string{"?*", "*[02468]", "*[^1]", "[a-m]*"}[random.IntN(4)])
		}
		if selector > 0 {
			own = []string{"(" + strings.Join(own, " ") + ")"}
		}
		rules = append(rules, own...)
	}
	return rules
}

// verdict is a reply to ACL DRYRUN, less the words in which the releases differ.
func verdict(t *testing.T, conn *wire.Conn, command []string) string {
	t.Helper()
	reply, err := conn.Do(append([]string{"ACL", "DRYRUN", "u"}, command...)...)
	if err != nil {
		t.Fatal(err)
	}
	if _, refused, found := strings.Cut(reply.Text, " has no permissions to "); found {
		return refused
	}
	return reply.Text
}

// isMalformed is true of a command whose count of keys is no number. Redis guesses at its keys.
func isMalformed(conn *wire.Conn, command []string) bool {
	reply, err := conn.Do(command...)
	return err == nil && reply.Kind == wire.Error && (strings.Contains(reply.Text, "numkeys") || strings.Contains(reply.Text, "not an integer"))
}

func TestRandomUsersHaveTheRightsThatRedisGives(t *testing.T) {
	n := nodetest.Start(t)
	ours, theirs := dial(t, n.Addr(), 2), dial(t, testproc.Redis(t).Addr(), 2)
	categories := require(t, theirs, "ACL", "CAT").Texts()
	random := rand.New(rand.NewPCG(*firstSeed, 0))
	outcomes := map[string]int{}
	for _, batch := range generate(t, *firstSeed, "comparable", 6000) {
		// Redis 7.0 has fewer options for the first two, and takes SINTERSTORE to read its destination.
		batch = slices.DeleteFunc(batch, func(command []string) bool {
			name := strings.ToLower(command[0])
			return n.Engine.Table.Find([]byte(name)) == nil || slices.Contains([]string{"zrank", "zrevrank", "sinterstore"}, name)
		})
		rules := append([]string{"ACL", "SETUSER", "u"}, randomRules(random, categories, batch)...)
		require(t, ours, rules...)
		require(t, theirs, rules...)
		for _, command := range batch {
			got, want := verdict(t, ours, command), verdict(t, theirs, command)
			if got != want && !isMalformed(theirs, command) {
				t.Errorf("%q, %.60q:\n got %s\nwant %s", rules[3:], command, got, want)
			}
			outcome, _, _ := strings.Cut(want, " ")
			outcomes[outcome]++
		}
	}
	if min(outcomes["OK"], outcomes["run"], outcomes["access"]) < 100 {
		t.Errorf("the verdicts hardly vary: %v", outcomes)
	}
}
