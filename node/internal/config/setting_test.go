package config

import (
	"reflect"
	"strings"
	"testing"
	"time"
)

func get(c *Config, name string) string { return lookup(name).value.format(c) }

func TestNamesAreUnique(t *testing.T) {
	for s := range allSettings {
		if lookup(s.name) != s || s.alias != "" && lookup(s.alias) != s {
			t.Errorf("%s shares a name with another setting", s.name)
		}
	}
}

func TestEveryDefaultReadsBack(t *testing.T) {
	for s := range allSettings {
		c := Default()
		before := s.value.format(c)
		if err := c.Set(s.name, before); err != nil || s.value.format(c) != before {
			t.Errorf("%s: %q became %q, %v", s.name, before, s.value.format(c), err)
		}
	}
}

// A row that is copied from its neighbour easily keeps the neighbour's field.
func TestEachSettingOwnsTheFieldOfItsName(t *testing.T) {
	candidates := []string{
		"yes", "no", "7", "7000000", "70mb", "7 7", "K", "normal 7 7 7", "now", "json", "warning", "allkeys-lru", "hostname", "auto", "a:7",
		"allchannels", "quorum", "nearest-replica", "disconnect", "panic", "cn", "127.0.0.7", "TLSv1.3", "HIGH", "TLS_AES_128_GCM_SHA256:TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256",
	}
	for s := range allSettings {
		if s.value.support != honoured {
			continue
		}
		var changed []string
		for _, text := range candidates {
			if c := Default(); c.Set(s.name, text) == nil && len(changed) == 0 {
				changed = changedFields(reflect.ValueOf(*Default()), reflect.ValueOf(*c))
			}
		}
		if len(changed) != 1 || !strings.EqualFold(changed[0], strings.ReplaceAll(s.name, "-", "")) {
			t.Errorf("%s changes the fields %v", s.name, changed)
		}
	}
}

func changedFields(a, b reflect.Value) []string {
	var names []string
	for i := range a.NumField() {
		switch field := a.Type().Field(i); {
		case field.Name == "Limits" || field.Anonymous:
			names = append(names, changedFields(a.Field(i), b.Field(i))...)
		case field.IsExported() && !reflect.DeepEqual(a.Field(i).Interface(), b.Field(i).Interface()):
			names = append(names, field.Name)
		}
	}
	return names
}

func TestValuesAreNormalised(t *testing.T) {
	for _, tc := range []struct{ name, text, want string }{
		{"maxmemory", "1GB", "1073741824"},
		{"maxmemory", "2k", "2000"},
		{"maxmemory", "3b", "3"},
		{"AppendOnly", "YES", "yes"},
		{"slave-priority", "0", "0"},
		{"unixsocketperm", "0770", "770"},
		{"notify-keyspace-events", "EKg$lshzxetd", "AKE"},
		{"notify-keyspace-events", "mnKEdtg$", "g$tdnKEm"},
		{"save", " 1 2  3 4", "1 2 3 4"},
		{"replicaof", "NO ONE", ""},
		{"shutdown-on-sigterm", "FORCE nosave", "nosave force"},
		{"client-output-buffer-limit", "replica 1k 2 3", "normal 0 0 0 slave 1000 2 3 pubsub 33554432 8388608 60"},
		{"active-defrag-ignore-bytes", "1kb", "1024"},
	} {
		c := Default()
		if err := c.Set(tc.name, tc.text); err != nil || get(c, tc.name) != tc.want {
			t.Errorf("%s %s: got %q, %v; want %q", tc.name, tc.text, get(c, tc.name), err, tc.want)
		}
	}
}

func TestBadValuesChangeNothing(t *testing.T) {
	for name, texts := range map[string][]string{
		"maxmemory":                  {"", "-1", "1.5gb", "1tb", "gb", "9223372036854775807kb", "1 gb"},
		"port":                       {"65536", "-1", "07000", "7e3", "+1"},
		"cluster-node-timeout":       {"0", "9223372036854775807"},
		"appendonly":                 {"true", ""},
		"unixsocketperm":             {"778", "1000"},
		"bind":                       {"- ::1", strings.Repeat("a ", 17)},
		"save":                       {"1", "0 1", "1 -1", "1 1 x 1"},
		"dbfilename":                 {"", "../x", "..", "a\x00"},
		"replicaof":                  {"host", "host:1", "host 70000"},
		"shutdown-on-sigint":         {"save nosave", ""},
		"cluster-announce-hostname":  {"a b", "a,b", strings.Repeat("a", 256)},
		"cluster-announce-ip":        {"1.2.3.4\n", "a@b"},
		"client-output-buffer-limit": {"normal 1 1", "master 1 1 1", "normal 1 1 1 pubsub x 1 1"},
		"hz":                         {"fast"},
		"tls-protocols":              {"SSLv3", "TLSv1.1 TLSv1.3"},
		"tls-ciphers":                {"RC4-MD5", "HIGH:!unheard"},
		"tls-ciphersuites":           {"TLS_AES_256_GCM_SHA384"},
		"socket-mark-id":             {"1"},
	} {
		for _, text := range texts {
			c := Default()
			if err := c.Set(name, text); err == nil || !reflect.DeepEqual(c, Default()) {
				t.Errorf("%s %q: error %v, value %q", name, text, err, get(c, name))
			}
		}
	}
}

func TestFieldsHaveTheirUnits(t *testing.T) {
	c := Default()
	if c.ClusterNodeTimeout != 15*time.Second || c.SlowlogLogSlowerThan != 10*time.Millisecond ||
		c.LFUDecayTime != time.Minute || c.Save[0] != (SaveRule{time.Hour, 1}) ||
		c.ClientOutputBufferLimit.PubSub != (OutputLimit{32 << 20, 8 << 20, time.Minute}) {
		t.Errorf("defaults are %+v", c)
	}
	if want := []BindAddr{{"0.0.0.0", false}, {"::", true}}; !reflect.DeepEqual(c.BindAddrs(), want) {
		t.Errorf("bind addresses are %v", c.BindAddrs())
	}
}

func TestEventsNeedAClassAndAChannel(t *testing.T) {
	for text, want := range map[string]bool{"Kl": true, "EA": true, "l": false, "KEh": false} {
		c := Default()
		if err := c.Set("notify-keyspace-events", text); err != nil || c.NotifyKeyspaceEvents.Wants(NotifyList) != want {
			t.Errorf("%s: wants list events is %v, %v", text, !want, err)
		}
	}
}
