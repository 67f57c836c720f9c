package conf

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/node/internal/config"
)

var idA, idB = strings.Repeat("a", IDLength), strings.Repeat("b", IDLength)

func parseWords(all [][]string) (State, error) {
	var lines []config.SentinelLine
	for i, words := range all {
		lines = append(lines, config.SentinelLine{Words: words, Place: fmt.Sprint("line ", i+1)})
	}
	return Parse(lines)
}

func parseText(text string) (State, error) {
	var all [][]string
	for line := range strings.Lines(text) {
		all = append(all, strings.Fields(line))
	}
	return parseWords(all)
}

func TestEveryDirectiveInAnyOrderSurvivesARewrite(t *testing.T) {
	got, err := parseText(`DOWN-AFTER-MILLISECONDS m 1500
		known-slave m 10.0.0.2 2
		known-replica m ::1 3
		known-replica m ::1 3
		known-sentinel m 10.0.1.2 26379 ` + idB + `
		known-sentinel m 10.0.1.3 26379 ` + idB + `
		known-sentinel m 10.0.1.1 26379 ` + idA + `
		known-sentinel m 10.0.1.4 0 ` + strings.Repeat("c", IDLength) + `
		known-sentinel m 10.0.1.5 26379
		monitor m db.example 1 2
		failover-timeout m 9000
		parallel-syncs m 3
		master-reboot-down-after-period m 40
		auth-user m u
		auth-pass m p
		notification-script m /n
		client-reconfig-script m /c
		rename-command m config guess
		rename-command m info x
		rename-command m INFO info
		config-epoch m 4
		leader-epoch m 6
		current-epoch 5
		myid ` + idA + `
		resolve-hostnames YES
		announce-hostnames yes
		announce-ip me.example
		announce-port 7
		sentinel-user su
		sentinel-pass sp
		deny-scripts-reconfig no`)
	want := State{
		ID: idA, Epoch: 6,
		Globals: Globals{ResolveHostnames: true, AnnounceHostnames: true, AnnounceIP: "me.example", AnnouncePort: 7, User: "su", Password: "sp"},
		Primaries: []Primary{{
			Name: "m", Addr: Addr{Host: "db.example", Port: 1}, ConfigEpoch: 4, VoteEpoch: 6,
			Options: Options{
				Quorum: 2, ParallelSyncs: 3, DownAfter: 1500 * time.Millisecond, FailoverTimeout: 9 * time.Second,
				RebootDownAfter: 40 * time.Millisecond, User: "u", Password: "p", NotificationScript: "/n", ReconfigScript: "/c",
				Renamed: map[string]string{"CONFIG": "guess"},
			},
			Replicas: []Addr{{Host: "10.0.0.2", Port: 2}, {Host: "::1", Port: 3}},
			Peers:    []Peer{{ID: idB, Addr: Addr{Host: "10.0.1.2", Port: 26379}}},
		}},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %+v, %v", got, err)
	}
	if again, err := parseWords(got.Lines()); err != nil || !reflect.DeepEqual(again, want) {
		t.Errorf("%q gives %+v, %v", got.Lines(), again, err)
	}
}

func TestABadLineIsNamedWithItsCause(t *testing.T) {
	for line, want := range map[string]string{
		"can-failover m yes":                           `no directive "can-failover"`,
		"monitor m 10.0.0.1 1 1":                       "m is monitored twice",
		"monitor n db.example 1 1":                     "needs sentinel resolve-hostnames yes",
		"monitor n 10.0.0.1:1 1":                       "write sentinel monitor NAME HOST PORT QUORUM",
		"monitor n 10.0.0.1 65536 1":                   `the port "65536"`,
		"monitor n 10.0.0.1 1 0":                       `the quorum "0"`,
		"monitor a,b 10.0.0.1 1 1":                     "without commas",
		"down-after-milliseconds m 30s":                `"30s" is not a whole number`,
		"down-after-milliseconds m 99999999999999":     "is not a whole number from 1 to",
		"down-after-milliseconds m 5000 # five second": "give a comment a line of its own",
		"auth-pass hunter2 m":                          "no sentinel monitor line has this name",
		"auth-pass m hunter2 hunter2":                  "quote a value that has spaces",
		"resolve-hostnames true":                       "neither yes nor no",
		"myid abc":                                     "an ID is 40",
		"current-epoch -1":                             "is not a whole number",
	} {
		_, err := parseText("monitor m 10.0.0.1 1 1\n" + line)
		if text := fmt.Sprint(err); !strings.HasPrefix(text, "line 2: ") || !strings.Contains(text, want) || strings.Contains(text, "hunter2") {
			t.Errorf("%s gives %v", line, err)
		}
	}
}

func TestValkeysSpellingIsRead(t *testing.T) {
	got, err := parseText("monitor m 10.0.0.1 1 2\nprimary-reboot-down-after-period m 40")
	if err != nil || got.Primaries[0].RebootDownAfter != 40*time.Millisecond {
		t.Fatalf("got %+v, %v", got, err)
	}
	if s := PrimarySettings.Find("Primary-Reboot-Down-After-Period"); s == nil || s.Name != "master-reboot-down-after-period" {
		t.Errorf("SENTINEL SET finds %+v", s)
	}
}
