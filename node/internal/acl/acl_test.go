package acl

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func newUsers(password string) *Users {
	return NewUsers(password, func() *Catalog {
		return NewCatalog([]*Command{
			{ID: 0, Name: "get", Categories: []string{"read"}},
			{ID: 1, Name: "select", Categories: []string{"slow"}},
			{ID: 2, Name: "config", Categories: []string{"slow"}, Subcommands: []*Command{
				{ID: 3, Name: "config|get", Categories: []string{"slow", "read"}},
				{ID: 4, Name: "config|set", Categories: []string{"slow"}},
			}},
		}, []string{"read", "slow"})
	})
}

func load(t *testing.T, users *Users, text, password string) error {
	t.Helper()
	path := filepath.Join(t.TempDir(), "users.acl")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	definitions, err := ReadFile(path)
	if err != nil {
		return err
	}
	return users.Replace(definitions, password)
}

// verdicts is what a user's rules say of a fixed range of requests.
func verdicts(t *testing.T, user *User) (all []Reason) {
	for command := range 5 {
		for _, name := range []string{"0", "a", "b)", "*"} {
			for access := range Read | Write + 1 {
				args := [][]byte{nil, []byte(name)}
				all = append(all,
					user.Rules().Check(&Request{Command: command, Args: args, Keys: []KeyUse{{args[1], access}}}).Reason,
					user.Rules().Check(&Request{Command: command, Args: args, Channels: args[1:], Patterns: access == Read}).Reason)
			}
		}
	}
	if user.Unrestricted() && slices.Max(all) != Allowed {
		t.Errorf("%s goes unchecked", user.Line())
	}
	return all
}

func TestSavedUsersMeanTheSameWhenLoaded(t *testing.T) {
	vocabulary := strings.Fields(`on off nopass resetpass >p <p >q reset clearselectors ( ) () (+get ~a) ~b) &b) ~* %R~* %W~* %RW~* %R~a %W~a ~
		&* &a & resetkeys resetchannels allkeys allchannels +@all -@all +@read -@read +@slow -@slow +get -get +config -config
		+config|get -config|set +select -select +select|0 +select|b)`)
	random := rand.New(rand.NewPCG(1, 2))
	users := newUsers("")
	for i := range 300 {
		users.SetChannelDefault(i%2 == 0)
		for range 20 {
			rules := make([]string, 1+random.IntN(4))
			for j := range rules {
				rules[j] = vocabulary[random.IntN(len(vocabulary))]
			}
			name := fmt.Sprint("u", i)
			before := users.Find(name)
			var line string
			if before != nil {
				line = before.Line()
			}
			if err := users.Set(name, rules); err != nil && (users.Find(name) != before || before != nil && before.Line() != line) {
				t.Fatalf("%q failed, and yet changed the user", rules)
			}
		}
	}
	text, err := users.FileText()
	if err != nil {
		t.Fatal(err)
	}
	for _, allChannels := range []bool{false, true} {
		loaded := newUsers("")
		loaded.SetChannelDefault(allChannels)
		if err := load(t, loaded, text, ""); err != nil {
			t.Fatal(err)
		}
		for _, user := range users.All() {
			if again := loaded.Find(user.Name()); again.Line() != user.Line() || !slices.Equal(verdicts(t, again), verdicts(t, user)) {
				t.Errorf("%s\nwas loaded as\n%s", user.Line(), again.Line())
			}
		}
	}
}

func TestFileFormsMeanTheSame(t *testing.T) {
	const plain = "user a on >pé ~k* +get (&c +select)\nuser b off\n"
	utf16 := "\xff\xfe"
	for _, r := range plain {
		utf16 += string([]byte{byte(r), 0})
	}
	want := newUsers("")
	if err := load(t, want, plain, ""); err != nil || want.Authenticate("a", []byte("pé")) == nil {
		t.Fatalf("the plain file: %v", err)
	}
	wanted, _ := want.FileText()
	for _, text := range []string{
		"\uFEFF" + plain, utf16, strings.ReplaceAll(plain, "\n", "\r\n"), strings.ReplaceAll(plain, " ", " \t"),
		strings.TrimSpace(plain), "# caf\xe9\n\n  " + plain, strings.Replace(plain, "user b", "USER b", 1),
	} {
		users := newUsers("")
		err := load(t, users, text, "")
		if got, _ := users.FileText(); err != nil || got != wanted {
			t.Errorf("%q gives %q, %v", text, got, err)
		}
	}
}

func TestBadFileNamesTheLineButNoPassword(t *testing.T) {
	for text, want := range map[string]string{
		"user":                    "line 2: the user has no name",
		"usr a >s3cret":           `line 2 does not start with "user"`,
		"user a on +gte":          `line 2: rule 2, "+gte": Unknown command`,
		"user a >my s3cret":       "line 2: rule 2: Syntax error",
		"user a <s3cret":          "line 2: rule 1: The password you are trying to remove",
		"user a #s3cret":          "line 2: rule 1: The password hash must be",
		"user a (+get >s3cret)":   "line 2: rule 1: Syntax error",
		"user a (>s3cret":         "line 2: rule 1: Unmatched parenthesis",
		"user a >s3cret\xe9":      "line 2 is not UTF-8",
		"user first >s3cret":      `line 2: user "first" is defined twice`,
		"user a >s3cret\x00 +get": "line 2 has a zero byte",
	} {
		users := newUsers("")
		err := load(t, users, "user first on\n"+text, "")
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") || len(users.All()) != 1 {
			t.Errorf("%q: %v, leaving %d users", text, err, len(users.All()))
		}
	}
}

func TestRequirePassAppliesUnlessTheDefaultUserHasPasswords(t *testing.T) {
	for text, want := range map[string]string{"": "required", "user default on nopass": "required", "user default on >own": "own"} {
		users := newUsers("")
		if err := load(t, users, text, "required"); err != nil {
			t.Fatal(err)
		}
		for _, password := range []string{"required", "own", ""} {
			if accepted := users.Authenticate(DefaultUser, []byte(password)) != nil; accepted != (password == want) {
				t.Errorf("%q: %q is accepted: %v", text, password, accepted)
			}
		}
	}
}

func TestUserThatAFileCannotHoldIsNotSaved(t *testing.T) {
	users := newUsers("")
	if err := users.Set("a", []string{"~\xff*"}); err != nil {
		t.Fatal(err)
	}
	if _, err := users.FileText(); err == nil || !strings.Contains(err.Error(), `user "a" is not UTF-8`) {
		t.Error(err)
	}
}

func TestLimits(t *testing.T) {
	for format, limit := range map[string]int{">%d": maxPasswords, "(~%d)": maxSelectors, "+select|%d": maxCommandRules} {
		users, rules := newUsers(""), make([]string, limit+1)
		for i := range rules {
			rules[i] = fmt.Sprintf(format, i)
		}
		if err := users.Set("a", rules[:limit]); err != nil {
			t.Errorf("%s: %v", format, err)
		}
		if err := users.Set("a", rules[limit:]); err == nil || !strings.Contains(err.Error(), fmt.Sprint("at most ", limit)) {
			t.Errorf("%s: %v", format, err)
		}
	}
}

func TestLogMergesOnlyRecentRepeats(t *testing.T) {
	var log Log
	start := time.Unix(0, 0)
	add := func(object string, after time.Duration) {
		log.Add(Refusal{Reason: DeniedKey, Object: object}, "", start.Add(after), 3)
	}
	add("dropped", 0)
	add("a", 0)
	add("b", 0)
	add("a", mergeWindow)
	add("b", mergeWindow+1)
	var got []string
	for _, e := range log.Latest(10) {
		got = append(got, fmt.Sprint(e.ID, ":", e.Object, "*", e.Count))
	}
	if !slices.Equal(got, []string{"3:b*1", "1:a*2", "2:b*1"}) || log.Count(DeniedKey) != 5 {
		t.Errorf("%v, of %d", got, log.Count(DeniedKey))
	}
}
