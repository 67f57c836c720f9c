package config

import (
	"strings"
	"testing"
)

func TestEverySettingHasAVariable(t *testing.T) {
	for s := range allSettings {
		variable := variablePrefix + strings.ToUpper(strings.ReplaceAll(s.name, "-", "_"))
		if _, err := LoadWith(nil, []string{variable + "=" + s.initial}, ""); err != nil {
			t.Errorf("%s: %v", variable, err)
		}
	}
}

func TestVariablesComeBetweenTheFileAndTheFlags(t *testing.T) {
	inFolder(t, map[string]string{"node.conf": "port 7000\nmaxclients 1\ntimeout 1\nsave 9 1\nmasterauth old\n"})
	c, err := LoadWith([]string{"node.conf", "--timeout", "3"}, []string{
		"SLOTD_MAXCLIENTS=2", "SLOTD_TIMEOUT=2", "SLOTD_SAVE=6 2", "SLOTD_MASTERAUTH=", "PORT=1",
		`SLOTD_REQUIREPASS=a "b"=#c`, "SLOTD_BIND=127.0.0.1 -::1", "SLOTD_SLAVE_PRIORITY=5",
	}, "")
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"port": "7000", "maxclients": "2", "timeout": "3", "save": "6 2", "masterauth": "",
		"requirepass": `a "b"=#c`, "bind": "127.0.0.1 -::1", "replica-priority": "5",
	} {
		if got := lookup(name).value.format(c); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
}

func TestServiceLinksAreNotSettings(t *testing.T) {
	c, err := LoadWith(nil, []string{
		"SLOTD_PORT=tcp://10.96.0.7:7000", "SLOTD_SERVICE_HOST=10.96.0.7", "SLOTD_SERVICE_PORT_CLIENT=7000",
		"SLOTD_PORT_7000_TCP_ADDR=10.96.0.7", "SLOTD_0_PORT=tcp://10.96.0.8:7000", "SLOTD_HTTP_PORT=tcp://10.96.0.9:80",
	}, "")
	if err != nil || c.Port != 6379 || c.HTTPPort != 0 {
		t.Fatalf("got %+v, %v", c, err)
	}
}

func TestABadVariableIsNamed(t *testing.T) {
	for environ, want := range map[string]string{
		"SLOTD_REQUIRPASS=hunter2":                        `"SLOTD_REQUIRPASS"`,
		"SLOTD_PORT=many":                                 `SLOTD_PORT: port "many"`,
		"SLOTD_REPLICA_PRIORITY=1 SLOTD_SLAVE_PRIORITY=2": "both set replica-priority",
		"SLOTD_HTTP_PORT=6379":                            "http-port 6379 is also",
	} {
		_, err := LoadWith(nil, strings.Fields(environ), "")
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %s", environ, err, want)
		}
	}
}
