package command

import "testing"

func TestAKeyIsReadyOnceUntilItIsTaken(t *testing.T) {
	var ready readyKeys
	for _, name := range []string{"a", "b", "a", "a"} {
		ready.add(dbKey{name: name})
	}
	got := ready.take().name
	for ready.add(dbKey{name: "a"}); ready.any(); {
		got += ready.take().name
	}
	if got != "aba" {
		t.Errorf("got %s", got)
	}
}
