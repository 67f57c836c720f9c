package spec

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func read(t *testing.T, text string) (Cluster, error) {
	path := filepath.Join(t.TempDir(), "cluster.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Read(path)
}

func TestEveryEncodingReadsTheSame(t *testing.T) {
	const plain = "replicas: 1\nnodes:\n  - a:1\n  - addr: b:2\n    zone: east\n    weight: 1.5\n  - {addr: \"c:3\", witness: true}\n"
	want := []Node{{"a:1", "", 0, false, 3}, {"b:2", "east", 1.5, false, 4}, {"c:3", "", 0, true, 7}}
	utf16 := "\xff\xfe" + strings.Join(strings.Split(plain, ""), "\x00") + "\x00"
	for _, text := range []string{plain, "\ufeff" + plain, strings.ReplaceAll(plain, "\n", "\r\n"), utf16} {
		if got, err := read(t, text); err != nil || got.Replicas != 1 || !slices.Equal(got.Nodes, want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestMistakesNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"":                                     "is empty",
		"nodes: [a:1]\nreplica: 1":             `line 2: unknown key "replica"`,
		"nodes: [a:1]\nreplicas: 1":            `line 2: replicas is "1"`,
		"nodes:\n- a:1\n- a:1":                 "line 3: a:1 is already listed on line 2",
		"nodes:\n- {addr: a:1, witness: 2}":    `line 2: witness is "2"`,
		"nodes:\n- {addr: a:1, witness: true}": "every node is a witness",
		"nodes: [a:1, {addr: b:1, witness: true}]\nreplicas: 1": `line 2: replicas is "1"`,
		"nodes:\n- 7000":                      `line 2: "7000" is not an address`,
		"nodes:\n- zone: a":                   "line 2: the node has no addr",
		"nodes:\n- addr: a:1\n  weight: .nan": "line 3: weight",
		"nodes: [a:1]\n# caf\xe9":             "line 2: the text is in a legacy code page",
		"```yaml":                             "line 1: found character",
		"nodes:\n\t- a:1":                     "line 2",
		"nodes: [a:1]\n---\nnodes: [b:1]":     "line 2: a second document",
	} {
		if _, err := read(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestSecretsComeFromFilesAndVariables(t *testing.T) {
	t.Setenv("SPEC_TEST", "from a variable")
	secret := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(secret, []byte("\ufefffrom a file\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	got, err := read(t, "nodes: [a:1]\nsettings:\n  masterauth: {file: "+secret+"}\n  save: [9 1, 6 2]\n  appendonly: true\n"+
		"users:\n  default: off\n  app: {rules: [~*, +get, '>inline'], passwords: [{env: SPEC_TEST}]}")
	want := []Setting{{"masterauth", "from a file", true, 3}, {"save", "9 1 6 2", false, 4}, {"appendonly", "yes", false, 5}}
	if err != nil || !slices.Equal(got.Settings, want) {
		t.Fatalf("got %v, %v", got.Settings, err)
	}
	if app := got.User("app"); got.User("default").Enabled || !app.Enabled ||
		!slices.Equal(app.Passwords, []string{"inline", "from a variable"}) || !slices.Equal(app.Rights, []string{"~*", "+get"}) {
		t.Errorf("got %+v", got.Users)
	}
}

func TestMistakesInSettingsAndUsers(t *testing.T) {
	for text, want := range map[string]string{
		"settings: [a]":                                     "must map names",
		"settings:\n  save:":                                `line 3: save has no value`,
		"settings: {save: '', SAVE: ''}":                    "given twice",
		"settings: {requirepass: {env: NOT_THERE}}":         "NOT_THERE is not set",
		"settings: {requirepass: {file: absent}}":           "absent: no such file",
		"settings: {requirepass: '${PASSWORD}'}":            "looks like a reference",
		"settings: {requirepass: !env PASSWORD}":            "looks like a reference",
		"users:":                                            "write {}",
		"users: {a: '+get'}":                                "could not log in",
		"users: {a: {password: ''}}":                        "password is empty",
		"users: {a: {rules: nopass, password: b}}":          "both nopass",
		"users: {a: {pasword: b}}":                          `unknown key "pasword"`,
		"users: {default: off}\nsettings: {requirepass: a}": "keep one",
	} {
		if _, err := read(t, "nodes: [a:1]\n"+text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestMistakesRepeatNoPassword(t *testing.T) {
	for text, want := range map[string]string{
		"users: {a: {password: *hunter2}}":            "starts with *",
		"users: {a: {rules: +get, password:hunter2}}": "space after the colon",
		"settings: {requirepass: b,hunter2}":          "in quotes",
		"users: {a: {password: b,hunter2}}":           "in quotes",
	} {
		if _, err := read(t, "nodes: [a:1]\n"+text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestAHashIsNotLostToAComment(t *testing.T) {
	hash := HashRule("a")
	for _, text := range []string{" on " + hash + " ~* +@all", "\n    rules: on " + hash + " +get", "\n    rules:\n    - on\n    - " + hash + "\n    - +get"} {
		if _, err := read(t, "nodes: [a:1]\nusers:\n  a:"+text); err == nil || !strings.Contains(err.Error(), "for a comment") {
			t.Errorf("%q: got %v", text, err)
		}
	}
	got, err := read(t, "nodes: [a:1]\nusers:\n  # b: on "+hash+"\n  a: 'on "+hash+" +get' # as ACL LIST has it")
	if err != nil || !slices.Equal(got.User("a").Hashes, []string{hash}) {
		t.Errorf("got %+v, %v", got.Users, err)
	}
}
