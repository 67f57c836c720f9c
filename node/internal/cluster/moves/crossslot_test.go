package moves_test

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// The tag {f} is in slot 3168, which moves with {b}. The tag {j} is in slot 3564, which stays.

func run(t *testing.T, c *nodetest.Conn, commands ...string) {
	t.Helper()
	for _, command := range commands {
		if err := c.Do(strings.Fields(command)...).Err(); err != nil {
			t.Fatal(command, ": ", err)
		}
	}
}

func TestCommandsThatStraddleAMoveReachTheTargetAndTheReplicas(t *testing.T) {
	t.Parallel()
	settings := []string{"--cluster-cross-slot", "yes", "--cluster-databases", "4"}
	nodes := nodetest.StartCluster(t, 3, settings...)
	source, target := nodes[0], nodes[1]
	replica := source.AddReplica(settings...)
	c, model := source.Dial(), nodetest.Start(t).Dial()
	both := func(commands ...string) { run(t, c, commands...); run(t, model, commands...) }
	both("RPUSH {j}list a b c", "RPUSH {b}list x y", "SADD {j}set 1 2 3", "SADD {b}set 3 4", "ZADD {j}z 1 m", "SET {j}old v PXAT 99999999999999",
		"XADD {j}stream 1-1 f v", "XGROUP CREATE {j}stream g 0", "PFADD {j}hll a b", "SET {b}gone v", "SELECT 3", "SET {b}third v", "SELECT 0")
	waiter := source.Dial()
	waiter.Send("BLMOVE", "{j}queue", "{b}taken", "LEFT", "LEFT", "0")
	c.Await("INFO clients", "blocked_clients:1")

	proceed := migrateUntil(t, source, target, migrate.Streaming)
	if got := source.Effects(c, "LMOVE {j}list {b}list LEFT RIGHT"); got != "MULTI; lpop {j}list; rpush {b}list a; EXEC" {
		t.Errorf("an LMOVE is journaled as %s", got)
	}
	run(t, model, "LMOVE {j}list {b}list LEFT RIGHT", "RPUSH {b}taken job")
	run(t, c, "RPUSH {j}queue job")
	both("RPOPLPUSH {b}list {j}list", "SMOVE {j}set {b}set 1", "SUNIONSTORE {b}union {j}set {b}set", "SINTERSTORE {j}inter {j}set {b}set",
		"ZUNIONSTORE {b}z 2 {j}z {j}set", "RENAME {j}old {b}new", "RENAME {j}stream {f}stream", "MSET {j}1 1 {b}2 2 {f}3 3", "DEL {j}1 {b}gone",
		"MSETNX {j}4 4 {b}5 5", "PFMERGE {b}hll {j}hll", "BITOP OR {b}bits {j}4 {b}2", "COPY {j}z {b}copy DB 2", "MOVE {b}2 1",
		"SORT {j}set STORE {b}sorted", "RENAME {b}5 {f}5", "MULTI", "INCR {j}n", "SELECT 2", "INCR {b}n", "COPY {b}copy {j}back", "SELECT 0", "EXEC")
	for _, conn := range []*nodetest.Conn{c, model} {
		conn.Do("EVAL", "redis.call('RENAME', KEYS[1], '{b}scripted') redis.call('INCR', '{j}n')", "1", "{j}4")
	}
	want := model.Do("DEBUG", "DIGEST").Text
	c.Expect("DEBUG DIGEST", want)
	replica.Dial().Await("DEBUG DIGEST", want)

	watcher := source.Dial()
	run(t, watcher, "WATCH {b}absent", "MULTI", "INCR {j}n")
	proceed()
	expectOutcome(t, source, migrate.Succeeded, "")
	watcher.Expect("EXEC", "nil")
	c.Expect("MGET {j}n {b}new", "-CROSSSLOT Keys in request don't hash to the same slot")
	c.Expect("MGET {f}3 {b}new", "-CROSSSLOT Keys in request don't hash to the same slot, and another node serves them all")
	startMove(source, target, "3500 3600")
	expectOutcome(t, source, migrate.Succeeded, "")
	target.Dial().Expect("DEBUG DIGEST", want)
	c.Await("DEBUG DIGEST", emptyDigest)
	replica.Dial().Await("DEBUG DIGEST", emptyDigest)
}

func TestAnOpenSlotRefusesWhatNeedsKeysThatMayHaveLeft(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3, "--cluster-cross-slot", "yes", "--cluster-databases", "2")
	c := nodes[0].Dial()
	run(t, c, "MSET {b}1 1 {j}1 1", "SELECT 1", "SET {b}1 other", "SELECT 0")
	nodes[1].Dial().Expect("CLUSTER SETSLOT 3300 IMPORTING "+nodes[0].ID(), "OK")
	c.Expect("CLUSTER SETSLOT 3300 MIGRATING "+nodes[1].ID(), "OK")
	const later = "-TRYAGAIN Multiple keys request during rehashing of slot"
	c.Expect("MSET {b}1 2 {j}2 2", "OK")
	c.Expect("MSET {b}2 2 {j}2 2", later)
	c.Expect("MOVE {b}1 1", later)
	run(t, c, "MULTI", "SELECT 1", "SET {b}1 v")
	c.Expect("EXEC", later)
	importing := nodes[1].Dial()
	importing.Expect("ASKING", "OK")
	if got := importing.Do("EVAL", "redis.call('SELECT', 1) return redis.call('APPEND', KEYS[1], 'x')", "1", "{b}1"); !strings.Contains(got.Text, "non local key") {
		t.Errorf("a script that writes a key which is still on the source gives %s", got)
	}
	c.Expect("DEL {b}1", "1")
	c.Expect("CLUSTER SETSLOT 3300 NODE "+nodes[1].ID(), "-ERR Can't assign hashslot 3300 to a different node while I still hold keys for this hash slot.")
}
