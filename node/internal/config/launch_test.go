package config

import (
	"strings"
	"testing"
)

func TestWhatScriptsGiveRedisAndValkeyIsTaken(t *testing.T) {
	inFolder(t, map[string]string{"bare.conf": "save 1 1\nsave\nloadmodule /usr/lib/redis/modules/redisbloom.so\n"})
	for _, c := range []struct{ args, input, setting, want string }{
		{"bare.conf", "", "save", ""},
		{`--save|""`, "", "save", ""},
		{`--save|"60" "1"`, "", "save", "60 1"},
		{"-|--port|2", "port 1\ntimeout 7", "timeout", "7"},
		{"bare.conf|--port|2|-", "port 1", "port", "2"},
		{"--primaryauth|pw|--dual-channel-replication-enabled|no", "", "masterauth", "pw"},
		{"--log-format|legacy", "", "log-format", "text"},
		{"--cluster-slot-stats-enabled|cpu|net", "", "cluster-slot-stats-enabled", "yes"},
		{"--save|--loadmodule|libvalkey_bloom.so", "", "save", ""},
	} {
		if cfg, err := LoadWith(strings.Split(c.args, "|"), nil, c.input); err != nil || get(cfg, c.setting) != c.want {
			t.Errorf("%s does not give %s %q: %v", c.args, c.setting, c.want, err)
		}
	}
	if _, err := Load([]string{"--loadmodule", "redistimeseries.so"}); err == nil || !strings.Contains(err.Error(), "redistimeseries.so") {
		t.Errorf("a module that is not built in gave %v", err)
	}
}

func TestAnInvisibleCharacterInYAMLIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"timeout: 1\nport:\u00a07000\nhz: 5\n": "line 2: there is a no-break space (U+00A0)",
		"port\u00a0: 7000\n":                   "line 1: there is a no-break space",
		"bind:\n\u2003- 127.0.0.1\n":           "line 2: there is an invisible character (U+2003)",
		"\u200bport: 7000\n":                   "line 1: there is an invisible character (U+200B)",
	} {
		inFolder(t, map[string]string{"a.yaml": text})
		if _, err := Load([]string{"a.yaml"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v", text, err)
		}
	}
	inFolder(t, map[string]string{"a.yaml": "# a\u00a0note\nrequirepass: a\u00a0b\n"})
	if got := mustLoad(t, "a.yaml").RequirePass; got != "a\u00a0b" {
		t.Errorf("the password is %q", got)
	}
}
