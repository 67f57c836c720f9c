package config

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
)

func TestFailedHookUndoesTheEarlierOnes(t *testing.T) {
	live := NewLive(Default())
	var seen []string
	for _, name := range []string{"a", "b", "fails", "never"} {
		live.OnChange(func(old, next *Config) error {
			seen = append(seen, fmt.Sprint(name, " ", old.MaxMemory, next.MaxMemory, live.Get().MaxMemory))
			if name == "fails" {
				return errors.New("no room")
			}
			return nil
		})
	}
	err := live.Set([]Pair{{"maxmemory", "5"}}, true)
	if want := "CONFIG SET failed (possibly related to argument 'maxmemory') - no room"; fmt.Sprint(err) != want {
		t.Errorf("got %v", err)
	}
	if want := []string{"a 0 5 5", "b 0 5 5", "fails 0 5 5", "b 5 0 0", "a 5 0 0"}; !slices.Equal(seen, want) {
		t.Errorf("hooks saw %q", seen)
	}
}

func TestSetIsAllOrNothing(t *testing.T) {
	before := Default()
	live := NewLive(before)
	for bad, want := range map[Pair]string{
		{"timeout", "x"}:    "'timeout') - argument couldn't be parsed",
		{"MAXMEMORY", "2"}:  "duplicate parameter",
		{"port", "1"}:       "can't set immutable config",
		{"dbfilename", "x"}: "can't set protected config",
		{"include", "x"}:    "Unknown option",
	} {
		err := live.Set([]Pair{{"maxmemory", "1"}, {"hz", "1"}, bad}, true)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v", bad, err)
		}
		if live.Get() != before || before.MaxMemory != 0 || get(before, "hz") != "10" {
			t.Fatalf("%v changed the settings", bad)
		}
	}
}

func TestProtectedSettingsCanBeOpenedToLocalClients(t *testing.T) {
	c := Default()
	c.EnableProtectedConfigs = AccessLocal
	live, change := NewLive(c), []Pair{{"dbfilename", "x"}}
	if live.Set(change, false) == nil || live.Set(change, true) != nil || live.Get().DBFilename != "x" {
		t.Error("only the local client should have changed dbfilename")
	}
}

func TestMatch(t *testing.T) {
	got := Default().Match("PORT", "port", "*-Priority", "nothing")
	if want := []Pair{{"PORT", "6379"}, {"replica-priority", "100"}, {"slave-priority", "100"}}; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestIgnoredSettingsAreLoggedOnce(t *testing.T) {
	var log strings.Builder
	live := NewLive(mustLoad(t, "--hz", "5", "--tls-dh-params-file", "s3cret"))
	live.LogIgnored(slog.New(slog.NewTextHandler(&log, nil)))
	for range 2 {
		if err := live.Set([]Pair{{"hz", "6"}, {"activedefrag", "yes"}, {"timeout", "1"}}, false); err != nil {
			t.Fatal(err)
		}
	}
	for word, want := range map[string]int{"hz": 1, "activedefrag": 1, "timeout": 0, "s3cret": 0} {
		if strings.Count(log.String(), word) != want {
			t.Errorf("%s should appear %d times in:\n%s", word, want, &log)
		}
	}
}
