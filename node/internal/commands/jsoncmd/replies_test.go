package jsoncmd_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// play runs lines of "command -> reply". The reply shows a string without quotes, unless it is in an array.
func play(t *testing.T, c *nodetest.Conn, script string) {
	t.Helper()
	for line := range strings.Lines(strings.TrimSpace(script)) {
		command, want, _ := strings.Cut(strings.TrimSpace(line), " -> ")
		reply := c.Do(strings.Fields(command)...)
		if got := reply.String(); got != want && (reply.Kind == resp.Error || reply.Text != want) {
			t.Errorf("%.100s: got %.200s, want %s", command, got, want)
		}
	}
}

const setSample = `JSON.SET k $ {"a":[1,2.5,"x"],"s":"é","n":7,"t":true,"o":{"a":[],"n":null}} -> OK` + "\n"

func TestRepliesInRESP2(t *testing.T) {
	play(t, nodetest.Start(t).Dial(), setSample+`TYPE k -> ReJSON-RL
		JSON.GET k a -> [1,2.5,"x"]
		JSON.GET k .n $..a .n -> {".n":[7],"$..a":[[1,2.5,"x"],[]]}
		JSON.GET k n ["s"] -> {"n":7,"[\"s\"]":"é"}
		JSON.GET k INDENT - NEWLINE ~ NOESCAPE $.o SPACE _ -> [~-{~--"a":_[],~--"n":_null~-}~]
		JSON.GET k n none -> -ERR Path does not exist
		JSON.GET k FORMAT EXPAND -> -ERR FORMAT argument is not supported on RESP2
		JSON.GET none $ -> nil
		JSON.MGET k none $.n -> ["[7]" nil]
		JSON.MGET k .none -> [nil]
		JSON.RESP k -> [{ "a" [[ 1 "2.5" "x"] "s" "é" "n" 7 "t" true "o" [{ "a" [[] "n" nil]]
		JSON.TYPE k $.a[*] -> ["integer" "number" "string"]
		JSON.TYPE k none -> nil
		JSON.STRLEN k $['s','n'] -> [2 nil]
		JSON.STRLEN k n -> -WRONGTYPE wrong type of path value - expected string
		JSON.STRLEN none -> nil
		JSON.ARRLEN none $ -> -ERR could not perform this operation on a key that doesn't exist
		JSON.ARRLEN k $..a -> [3 0]
		JSON.OBJKEYS k $['o','n'] -> [["a" "n"] nil]
		JSON.OBJKEYS k none -> nil
		JSON.OBJLEN k -> 5
		JSON.ARRINDEX k $..a 2.5 -> [1 -1]
		JSON.ARRINDEX k a 1.0 -> -1
		JSON.ARRINDEX k a "x" 0 -1 -> -1
		JSON.DEBUG MEMORY k $.n -> [2]
		JSON.DEBUG MEMORY none -> 0
		JSON.NUMINCRBY k $..n 1 -> [8,null]
		JSON.NUMMULTBY k n 0.5 -> 4.0
		JSON.NUMPOWBY k a[1] 2 -> 6.25
		JSON.NUMINCRBY k s 1 -> -ERR Path does not exist or does not contains a number
		JSON.TOGGLE k t -> false
		JSON.TOGGLE k $['t','t','n'] -> [1 0 nil]
		JSON.STRAPPEND k s "\n" -> 3
		JSON.ARRAPPEND k ..a 1 [] -> 2
		JSON.ARRINSERT k $..a -1 0 -> [6 3]
		JSON.ARRTRIM k o.a -2 99 -> 2
		JSON.ARRPOP k a 2 -> "x"
		JSON.ARRPOP k $.o..* -> ["[]" nil nil nil]
		JSON.CLEAR k $..* -> 3
		JSON.CLEAR k $.* -> 0
		JSON.SET k n 1 NX -> nil
		JSON.SET k $.new 1 XX -> nil
		JSON.SET k $.x.y 1 -> nil
		JSON.SET k $..x 1 -> -ERR wrong static path
		JSON.SET k $.a[0] 1 -> -ERR index out of bounds
		JSON.SET none $.a 1 -> -ERR new objects must be created at the root
		JSON.DEL k $~ -> -ERR computed/projection expressions are only supported by JSON.GET/JSON.MGET/JSON.RESP
		JSON.MERGE k $ {"s":null,"o":{"p":{"q":null}},"z":1} -> OK
		JSON.GET k -> {"a":[],"n":0,"t":false,"o":{"p":{}},"z":1}
		EXPIRE k 1000 -> 1
		JSON.SET k . [[1,2.00001,4e3],"s"] FPHA fp16 -> OK
		PERSIST k -> 1
		JSON.MSET k $[1] 5 j $ {} j $.a 1 -> OK
		JSON.MGET k j . -> ["[[1.0,2.0,4000.0],5]" "{\"a\":1}"]
		JSON.FORGET j a -> 1
		EXISTS j -> 0
		SET s v -> OK
		JSON.SET s $ 1 -> -WRONGTYPE Operation against a key holding the wrong kind of value
		JSON.MGET s . -> [nil]`)
}

func TestRepliesInRESP3(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Do("HELLO", "3")
	play(t, c, setSample+`JSON.TYPE k -> ["object"]
		JSON.TYPE k $..n -> [["integer" "null"]]
		JSON.NUMINCRBY k n 1 -> [8]
		JSON.NUMINCRBY k $.a[*] 1 -> [2 3.5 nil]
		JSON.GET k FORMAT EXPAND1 $.a[*] $.o.a -> [[2 3.5 "\"x\""] ["[]"]]
		JSON.GET k FORMAT EXPAND $.a -> [[[2 3.5 "x"]]]
		JSON.ARRPOP k FORMAT EXPAND $..a -> ["x" nil]`)
	if o := c.Do("JSON.GET", "k", "FORMAT", "EXPAND", "$.o").Elements[0].Elements[0]; o.Kind != resp.Map {
		t.Errorf("an expanded object is %s", o)
	}
}

func TestARefusedWriteChangesNothing(t *testing.T) {
	n := nodetest.Start(t, "--appendonly", "yes")
	c, deep := n.Dial(), strings.Repeat("[", 128)+strings.Repeat("]", 128)
	play(t, c, `JSON.SET k $ {"a":[[1,2],[]],"n":[1,9223372036854775807,1e308]} -> OK
		JSON.SET deep $ `+deep+` -> OK`)
	before := c.Do("DEBUG", "DIGEST").String()
	play(t, c, `JSON.NUMINCRBY k $.n[*] 1 -> -ERR numeric overflow
		JSON.NUMMULTBY k $.n[*] 2.0 -> -ERR result is not a number
		JSON.ARRINSERT k $.a[*] 1 0 -> -ERR index out of bounds
		JSON.ARRAPPEND k $.n 1 {"a"} -> -expected `+"`:`"+` at line 1 column 5
		JSON.MSET j $ 1 k $.n [1,] -> -trailing comma at line 1 column 4
		JSON.MSET j $ 1 k $.n[ 1 -> -Error occurred on position 4, expected an index, a slice, a quoted name, '*' or '?'
		JSON.MSET j $ 1 k $.x.y 1 -> -ERR Path does not exist
		JSON.MSET k $.n 1 k $.n[0] 1 -> -ERR index out of bounds
		JSON.SET k $ [1e5] FPHA FP16 -> -value out of range for FP16
		JSON.SET k $ [`+deep+`] -> -recursion limit exceeded at line 1 column 129
		JSON.SET k $.a `+deep+` -> -ERR recursion limit exceeded
		JSON.DEL deep $..*..*..*..*..*..* -> -ERR the JSON path exceeds the limit on its steps or its matches
		JSON.DEL k $`+strings.Repeat(".a", 40_000)+` -> -ERR a JSON path cannot exceed 64 KiB
		JSON.SET k $.n[0`+strings.Repeat(",0", 3000)+`] "`+strings.Repeat("x", 100_000)+`" -> -ERR a JSON document cannot exceed 256 MiB
		DEBUG DIGEST -> `+before)
}

func TestAChangeToALargeDocumentIsJournaledAsSent(t *testing.T) {
	n := nodetest.Start(t, "--appendonly", "yes")
	c, text := n.Dial(), "["+strings.Repeat(`{"n":1,"s":"some text"},`, 20_000)+"0]"
	c.Do("JSON.SET", "k", "$", text)
	if used := int(c.Do("MEMORY", "USAGE", "k").Int); used < len(text)/2 || used > len(text)*11/10 {
		t.Errorf("%d bytes of text take %d", len(text), used)
	}
	if effects := n.Effects(c, "JSON.NUMINCRBY k $[9000].n 1"); !strings.Contains(effects, "NUMINCRBY") || len(effects) > 100 {
		t.Errorf("the journal has %.200s", effects)
	}
	c.Expect("JSON.ARRTRIM k $ 9000 9000", "[1]")
	if used := c.Do("MEMORY", "USAGE", "k").Int; used > 100 {
		t.Errorf("one element takes %d bytes", used)
	}
}

func TestEventsTrackingAndAccessRules(t *testing.T) {
	n := nodetest.Start(t, "--notify-keyspace-events", "Kd")
	c, listener, tracker := n.Dial(), n.Dial(), n.Dial()
	listener.Do("SUBSCRIBE", "__keyspace@0__:k")
	tracker.Do("HELLO", "3")
	tracker.Do("CLIENT", "TRACKING", "ON")
	tracker.Do("JSON.GET", "k")
	play(t, c, setSample+"JSON.DEL k $.none -> 0\nJSON.NUMINCRBY k n 1 -> 8\nJSON.FORGET k -> 1")
	for _, event := range []string{"json.set", "json.numincrby", "json.del"} {
		if got := listener.Receive(); got.Elements[2].Text != event {
			t.Errorf("got %s, want %s", got, event)
		}
	}
	if got := fmt.Sprint(tracker.Receive()); !strings.Contains(got, "invalidate") {
		t.Errorf("the tracking client gets %s", got)
	}
	play(t, c, `ACL SETUSER u on nopass ~k +@json -@write -> OK
		AUTH u any -> OK
		JSON.GET k -> nil
		JSON.MGET k other $ -> -NOPERM No permissions to access a key
		JSON.DEL k -> -NOPERM User u has no permissions to run the 'json.del' command`)
}
