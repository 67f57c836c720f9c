package config

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

// inFolder moves the test to a new folder that holds the files, by name.
func inFolder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func mustLoad(t *testing.T, args ...string) *Config {
	t.Helper()
	c, err := Load(args)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestEverySpellingGivesTheSameSettings(t *testing.T) {
	files := map[string]string{
		"clean.conf": "port 7000\nbind 127.0.0.1 -::1\nappendonly yes\nmaxmemory 1gb\n" +
			"requirepass \"a #b\"\nsave 9 1\nsave 6 2\nreplica-priority 5\n",
		"untidy.conf": "\uFEFF# it's a comment\r\n\tPORT\t'7000' \r\n\r\nBind \"127.0.0.1\" -::1\r\nappendonly YES\r\n" +
			"  maxmemory 1GB\r\nrequirepass \"\\x61 #\\b\"\r\nrequirepass 'a #b'\r\nsave 1 1\r\nsave \"\"\r\nsave 9 1 6 2\r\nslave-priority 5",
		"lists.yaml": "---\nport: 7000\nbind: [127.0.0.1, \"-::1\"]\nappendonly: true\nmaxmemory: 1gb # note\n" +
			"requirepass: 'a #b'\nsave:\n  - 9 1\n  - 6 2\nreplica-priority: 5\n---\n",
		"words.YML": "Port: \"7000\"\r\nbind: 127.0.0.1 -::1\r\nappendonly: yes\r\nmaxmemory: 1073741824\r\n" +
			"requirepass: \"a #b\"\r\nsave: 9 1 6 2\r\nslave-priority: 5\r\n",
		"includes.conf": "port 1\ninclude nothing/*\ninclude cl*.conf\n",
		"includes.yaml": "include: [clean.conf]\n",
	}
	inFolder(t, files)
	want := mustLoad(t, "--port=7000", "--bind", "127.0.0.1", "-::1", "--appendonly yes", "--maxmemory", "1gb",
		"--requirepass", "a #b", "--save", "9", "1", "--save", "6 2", "--replica-priority", "5")
	if want.Port != 7000 || want.RequirePass != "a #b" || len(want.Bind) != 2 || get(want, "save") != "9 1 6 2" {
		t.Fatalf("the flags gave %+v", want)
	}
	for name := range files {
		got := mustLoad(t, name)
		if got.File = ""; !reflect.DeepEqual(got, want) {
			t.Errorf("%s gave %+v", name, got)
		}
	}
}

func TestFlags(t *testing.T) {
	inFolder(t, map[string]string{"a.conf": "port 1\nsave 1 1\n"})
	c := mustLoad(t, "a.conf", "--save", "--port", "2", "--requirepass", "--dashes")
	if c.Port != 2 || c.Save != nil || c.RequirePass != "--dashes" || !filepath.IsAbs(c.File) {
		t.Errorf("got %+v", c)
	}
}

func TestYAMLScalarsAreTakenAsWritten(t *testing.T) {
	inFolder(t, map[string]string{"a.yaml": "requirepass: &p true\nmasterauth: *p\nmasteruser: 1e3\n" +
		"unixsocketperm: 0700\nappendfsync: no\nenable-debug-command: true\nsave: []\n"})
	c := mustLoad(t, "a.yaml")
	if c.RequirePass != "true" || c.MasterAuth != "true" || c.MasterUser != "1e3" || c.UnixSocketPerm != 0o700 ||
		c.AppendFsync != FsyncNever || c.EnableDebugCommand != AccessAll || c.Save != nil {
		t.Errorf("got %+v", c)
	}
}

func TestPathsStartAtDir(t *testing.T) {
	inFolder(t, map[string]string{"a.conf": "dir data\ninclude b.conf\n", "data/b.conf": "port 9\n"})
	c := mustLoad(t, "a.conf")
	want, _ := filepath.Abs("data/dump.rdb")
	if c.Port != 9 || c.Path(c.DBFilename) != want || c.Path("/x") != "/x" {
		t.Errorf("port %d, dir %s", c.Port, c.Dir)
	}
}

func TestFileRewrittenByRedisLoads(t *testing.T) {
	inFolder(t, map[string]string{
		"open.conf":   "user default on nopass sanitize-payload ~* &* +@all\n",
		"locked.conf": fmt.Sprintf("requirepass x\nuser default on #%x ~* &* +@all\n", sha256.Sum256([]byte("x"))),
	})
	if mustLoad(t, "open.conf").RequirePass != "" || mustLoad(t, "locked.conf").RequirePass != "x" {
		t.Error("the password changed")
	}
}

func TestErrorsNameThePlaceAndTheCauseButNoSecret(t *testing.T) {
	for _, tc := range []struct{ file, text, want string }{
		{"a.conf", "\n\nmaxmemroy 1gb", `a.conf line 3: unknown setting "maxmemroy"; did you mean maxmemory?`},
		{"a.conf", "\x1b[2J x", `a.conf line 1: unknown setting "\x1b[2j"`},
		{"a.conf", "port 70000", `a.conf line 1: port "70000": argument must be between 0 and 65535 inclusive`},
		{"a.conf", "port", "a.conf line 1: port has no value"},
		{"a.conf", "port 1 # note", "a.conf line 1: port takes one value but has 3"},
		{"a.conf", "requirepass s3cret s3cret", "requirepass takes one value"},
		{"a.conf", "requirepass=s3cret", "requirepass must be followed by a plain space"},
		{"a.conf", "requirepass\u00a0s3cret", "requirepass must be followed by a plain space"},
		{"a.conf", `requirepass "s3cret`, "a.conf line 1: a quote is not closed"},
		{"a.conf", `requirepass "s3cret"x`, "a.conf line 1: a quote is not closed, or has text right after it"},
		{"a.conf", "# caf\xe9\nrequirepass s3cret\xe9", "a.conf line 2 is not UTF-8"},
		{"a.yaml", "port: 1\nrequirepass: s3cret\xe9", "a.yaml line 2 is not UTF-8"},
		{"a.conf", "dir missing", `a.conf line 1: dir "missing": stat missing: no such file`},
		{"a.conf", "dir a.conf", "is not a directory"},
		{"a.conf", "include a.conf", "a.conf line 1: include: a.conf includes itself"},
		{"a.conf", "include b.conf", "a.conf line 1: include: open b.conf: no such file"},
		{"a.conf", "socket-mark-id 1", `slotd does not mark its sockets, so only "0" is accepted`},
		{"a.conf", "tls-port 6379", "port and tls-port are both 6379"},
		{"a.conf", "cluster-enabled yes\nport 0\ntls-port 6379", "port 0 needs tls-cluster and tls-replication"},
		{"a.conf", "cluster-enabled yes\ntls-cluster yes", "need tls-port"},
		{"a.conf", "rename-command FLUSHALL", "a.conf line 1: rename-command takes a command and its new name"},
		{"a.conf", "aclfile x\nuser default on >s3cret", "a.conf line 2: user cannot be used with aclfile"},
		{"a.conf", "port 0", "nothing to listen on"},
		{"a.conf", "cluster-enabled yes\nport 60000", "would need port 70000"},
		{"a.conf", "cluster-enabled yes\nreplicaof h 1", "use CLUSTER REPLICATE"},
		{"a.yaml", "port: 1\nrequirepass: #s3cret", `a.yaml line 2: "requirepass": there is no value`},
		{"a.yaml", "requirepass: !s3cret", `a.yaml line 1: "requirepass": `},
		{"a.yaml", "requirepass: &s3cret", `a.yaml line 1: "requirepass": there is no value`},
		{"a.yaml", "requirepass: *s3cret", "a.yaml is not valid YAML"},
		{"a.yaml", "port: 1\nport: 2", `a.yaml line 2: "port" is already set on line 1`},
		{"a.yaml", "cluster:\n  enabled: true", `a.yaml line 1: "cluster": expected a value`},
		{"a.yaml", "port 1", "a.yaml line 1: expected lines of the form name: value"},
		{"a.yaml", "port: 1\n---\nport: 2", "second YAML document"},
		{"a.yaml", "port: 1\n\tbind: x", "a.yaml is not valid YAML: line 2"},
	} {
		inFolder(t, map[string]string{tc.file: tc.text})
		_, err := Load([]string{tc.file})
		if err == nil || !strings.Contains(err.Error(), tc.want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%q: got %v, want %s", tc.text, err, tc.want)
		}
	}
	for args, want := range map[string]string{
		"--cluster-enabled --port 1": "command line: cluster-enabled has no value",
		"--prot 1":                   `command line: unknown setting "prot"; did you mean port?`,
		"a.yaml b.yaml":              "only the first argument can be a file",
	} {
		inFolder(t, map[string]string{"a.yaml": ""})
		if _, err := Load(strings.Fields(args)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", args, err, want)
		}
	}
}

// Whatever a file says, it is refused or its values survive being written out.
func FuzzFile(f *testing.F) {
	f.Add("port 7000\nsave 1 1\nrequirepass \"a\\xff\\n\"\nbind 'a' -b\n", false)
	f.Add("port: 7000\nsave: [1 1]\nmasterauth: &a \"x\\ny\"\nhz: 3\n", true)
	f.Fuzz(func(t *testing.T, text string, asYAML bool) {
		parse := parseConf
		if asYAML {
			parse = parseYAML
		}
		directives, _ := parse(text)
		l := newLoader()
		for _, d := range directives {
			if d.name != "include" && d.name != "dir" { // they would reach other files
				_ = l.apply("", d)
			}
		}
		c := l.config
		c.Dir, _ = filepath.Abs(".")
		for _, c.File = range []string{"a.conf", "a.yaml"} {
			if _, err := c.rewritten("", nil); err != nil {
				t.Error(err)
			}
		}
	})
}
