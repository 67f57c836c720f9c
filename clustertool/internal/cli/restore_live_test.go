package cli

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestUndoingAFlushBringsBackTheSearchIndexes(t *testing.T) {
	t.Parallel()
	addr, folder := startShards(t, 1, "0")[0].Addr(), t.TempDir()
	sendAll(t, addr, "FT.CREATE early SCHEMA t TEXT; FT.CREATE remade SCHEMA t TEXT; FT.ALIASADD moved remade; HSET doc t hello")
	follower := follow(t, addr, folder)
	sendAll(t, addr, "FT.CREATE late SCHEMA t TEXT; FT.ALIASADD alias late; FT.ALIASADD taken late")
	until := moment()
	sendAll(t, addr, "FLUSHALL; FT.CREATE remade SCHEMA other TEXT; FT.ALIASADD taken remade")
	follower.stop()

	restore := []string{"restore", addr, "--from", folder, "--until", until, "--yes", "--match"}
	run(t, append(restore, "d*")...).expect(0, `lacks the search indexes ["early" "late"]`)
	expectReply(t, addr, "FT._LIST", "[remade]")
	run(t, append(restore, "*")...).expect(0, `Create the search indexes ["early" "late"]`)
	for index, want := range map[string]string{"early": "[1 doc]", "alias": "[1 doc]", "remade": "[0]", "taken": "[0]"} {
		expectReply(t, addr, "FT.SEARCH "+index+" hello NOCONTENT", want)
	}
}

func TestALiveKeyIsNotDeletedForAnExpiryThatItOnceHad(t *testing.T) {
	t.Parallel()
	addr, folder := startShards(t, 1, "0")[0].Addr(), t.TempDir()
	follower := follow(t, addr, folder)
	sendAll(t, addr, "DEBUG SET-ACTIVE-EXPIRE 0; SET lapsed old PX 1; SET session old PX 1500; HSET fields f old; HPEXPIRE fields 1500 FIELDS 1 f")
	until, expiry := moment(), time.Now().Add(1500*time.Millisecond)
	sendAll(t, addr, "SET session renewed EX 9999; SET lapsed new; HSET fields f renewed")
	follower.stop()
	time.Sleep(time.Until(expiry))

	run(t, "restore", addr, "--from", folder, "--until", until, "--match", "*", "--yes").expect(0, "left out 2 keys", "Restored 0 keys", "deleted 1 that")
	expectReply(t, addr, "MGET session lapsed", "[renewed <nil>]")
	expectReply(t, addr, "HGET fields f", "renewed")
}

func TestAPlainBackupThatIsCopiedIntoAContinuousOneIsNotRestored(t *testing.T) {
	t.Parallel()
	addr, other := startShards(t, 1, "0")[0].Addr(), startShards(t, 1, "0")[0].Addr()
	folder, foreign := t.TempDir(), filepath.Join(t.TempDir(), "foreign")
	sendAll(t, addr, "SET ours 1")
	follow(t, addr, folder).stop()
	sendAll(t, other, "SET theirs 1")
	run(t, "backup", other, foreign).expect(0)
	if err := os.CopyFS(folder, os.DirFS(foreign)); err != nil {
		t.Fatal(err)
	}

	run(t, "backup", "verify", folder).expect(exitFailure, "manifest.json is from another backup")
	run(t, "restore", addr, "--from", folder, "--match", "*", "--yes").expect(0, "manifest.json is from another backup")
	expectReply(t, addr, "MGET ours theirs", "[1 <nil>]")
}
