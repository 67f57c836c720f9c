package quorum

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/cluster/quorum/rules"
	"github.com/slotd/slotd/node/internal/config"
)

// Never change a stored file: when the format changes, add the next.
const storedFormat1 = "../../../../testdata/quorum/format-1.json"

func TestStoredFileOpensWhole(t *testing.T) {
	self := rules.Member{Node: "c72dc969c84dace8d78bae6e69bc15193f6fb6b4", Seat: 4411}
	leader := rules.Member{Node: "d2af828920585e6cb96f40d41093779f72acf710", Seat: 9120}
	joined := rules.Ballot{Epoch: 7, Round: 1, Seat: leader.Seat}
	want := record{
		Format: 1, Shard: "5b1f0c7e9a3d4e2f8c6b7a1d0e9f3c2b4a5d6e7f",
		State: rules.State{
			Self: self, Fence: rules.Ballot{Epoch: 7, Round: 2, Seat: leader.Seat}, Joined: joined,
			Roster: rules.Roster{Stamp: rules.Stamp{Ballot: joined, Version: 3}, Members: []rules.Member{leader, self}},
		},
		Retention: inFile, Boot: "0d7c5a52-6f0e-4c1b-9a55-3e8d2b7f41c6",
		Sealed: seal{"53f52ef21cdf2a069a53b8ea36fa4dc9abc6fa77", 1 << 20},
	}
	rewritten := file{vfs.OS{}, filepath.Join(t.TempDir(), "quorum")}
	if err := rewritten.write(&want); err != nil {
		t.Fatal(err)
	}
	stored, err := os.ReadFile(storedFormat1)
	extended := file{vfs.OS{}, rewritten.path + "-extended"}
	if err == nil {
		err = os.WriteFile(extended.path, []byte(strings.ReplaceAll(string(stored), "{", `{"novel": {"a": [1]}, `)), 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range []file{{vfs.OS{}, storedFormat1}, rewritten, extended} {
		if got, err := f.read(); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v (%v), want %+v", f.path, got, err, want)
		}
	}
}

func TestDamagedFileIsRefusedWithItsCause(t *testing.T) {
	stored, err := os.ReadFile(storedFormat1)
	if err != nil {
		t.Fatal(err)
	}
	whole := string(stored)
	for cause, text := range map[string]string{
		"EOF":                      "",
		"unexpected EOF":           whole[:len(whole)/2],
		"reads format 1, not 2":    strings.Replace(whole, `"format": 1`, `"format": 2`, 1),
		"names no shard":           `{"format": 1}`,
		"no way of keeping writes": strings.Replace(whole, `"file"`, `"tape"`, 1),
	} {
		f := file{vfs.OS{}, filepath.Join(t.TempDir(), "quorum")}
		if err := os.WriteFile(f.path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := f.read(); err == nil || !strings.Contains(err.Error(), cause) || !strings.Contains(err.Error(), f.path) {
			t.Errorf("got %v, want the path and %q", err, cause)
		}
	}
}

func TestOnlyAnAOFThatARestartReadsIsVouchedFor(t *testing.T) {
	for want, cfg := range map[retention]*config.Config{
		onDisk:   {Dir: "here", AppendOnly: true, AppendFsync: config.FsyncAlways},
		inFile:   {Dir: "here", AppendOnly: true, AppendFsync: config.FsyncAlways, NoAppendFsyncOnRewrite: true},
		inMemory: {Dir: "elsewhere", AppendOnly: true, AppendFsync: config.FsyncAlways},
	} {
		if got := retentionOf(cfg, "here"); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestShutdownWhileLoadingKeepsTheSeal(t *testing.T) {
	sealed := seal{"history", 7}
	s := &Service{record: record{Shard: "shard", Sealed: sealed}}
	if s.Retire()(); s.record.Sealed != sealed || s.unsaved {
		t.Errorf("got %+v", s.record)
	}
}
