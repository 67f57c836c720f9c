package replication_test

import "testing"

func TestAWritableReplicaFreesTheKeysThatItGaveAnExpiry(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t, "--replica-read-only", "no")
	primary.Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
	replica.Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
	replica.Expect("SET overwritten v PX 1", "OK")
	primary.Expect("SET overwritten v PX 2", "OK")
	primary.Expect("SET theirs v PX 1", "OK")
	primary.Do("WAIT", "1", "0")
	replica.Expect("SET lasting v EX 1000", "OK")
	replica.Expect("SET own v PX 20", "OK")
	replica.Expect("RPUSH list v", "1")
	replica.Expect("PEXPIRE list 20", "1")
	replica.Expect("SWAPDB 0 3", "OK")
	replica.Expect("SELECT 3", "OK")
	replica.Expect("DEBUG SET-ACTIVE-EXPIRE 1", "OK")
	// The primary's keys wait for the primary.
	replica.Await("INFO stats", `expired_keys:2\r\n`)
	replica.Expect("DBSIZE", "3")
}
