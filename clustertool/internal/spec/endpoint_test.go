package spec

import (
	"strings"
	"testing"
)

func TestEndpoints(t *testing.T) {
	for text, want := range map[string]Endpoint{
		"db:7000":                          {Addr: "db:7000"},
		"redis://db":                       {Addr: "db:6379"},
		"REDISS://[::1]/":                  {Addr: "[::1]:6379", TLS: true},
		"redis://admin@db:7000/3":          {Addr: "db:7000", User: "admin", Database: 3},
		"valkeys://:a%20b+c@[::1]:7000/0":  {Addr: "[::1]:7000", Password: "a b+c", TLS: true},
		"redis://admin:p/a?s#s:@w@db:7000": {Addr: "db:7000", User: "admin", Password: "p/a?s#s:@w"},
	} {
		if got, err := ParseEndpoint(text); err != nil || got != want {
			t.Errorf("%s: got %+v, %v", text, got, err)
		}
	}
}

func TestMistakesInAURLKeepItsPasswordOut(t *testing.T) {
	for text, want := range map[string]string{
		"redis://u:secret%@db:1":           "%25",
		"redis://u:secret@db:99999":        "not an address",
		"redis://u:secret@":                "not an address",
		"redis://u:secret@db:1/one":        "database",
		"redis://db:1?password=secret":     "options",
		"u:secret@db:1":                    "redis://",
		"https://u:secret@db:1/index.html": "redis://",
	} {
		if _, err := ParseEndpoint(text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}
