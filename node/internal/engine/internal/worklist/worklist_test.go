package worklist

import "testing"

func TestAnItemStandsOnceUntilItIsTaken(t *testing.T) {
	var l List[string]
	for _, item := range []string{"a", "b", "a", "a"} {
		l.Add(item)
	}
	got := l.Take()
	for l.Add("a"); l.Any(); {
		got += l.Take()
	}
	if got != "aba" {
		t.Errorf("got %s", got)
	}
}
