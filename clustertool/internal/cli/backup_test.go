package cli

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"github.com/slotd/slotd/internal/testproc"
)

func TestABackupHoldsNoEffectWithoutItsCause(t *testing.T) {
	t.Parallel()
	nodes, target := startShards(t, 4, "1"), emptyCluster(t)
	addr := nodes[0].Addr()
	stop := count(t, addr, "{b}cause", "{a}effect")
	resharded := make(chan outcome, 1)
	go func() { resharded <- run(t, "reshard", addr, "--to", nodes[1].Addr(), "--range", "0-4000", "--yes") }()
	var folders []string
	for len(folders) < 3 || len(resharded) == 0 && len(folders) < 8 {
		folders = append(folders, t.TempDir())
		run(t, "backup", addr, folders[len(folders)-1], "--hold", "500ms").expect(0)
	}
	(<-resharded).expect(0)
	stop()
	for _, folder := range folders {
		run(t, "restore", target, "--from", folder, "--flush", "--yes").expect(0)
		var cause, effect int
		_, _ = fmt.Sscan(sendAll(t, target, "INCR {b}cause")+" "+sendAll(t, target, "INCR {a}effect"), &cause, &effect)
		if cause != effect && cause != effect+1 {
			t.Errorf("the cause is at %d and its effect at %d", cause, effect)
		}
	}
	for _, replica := range nodes[2:] {
		if strings.Contains(sendAll(t, replica.Addr(), "INFO stats"), "sync_full:0") {
			t.Errorf("%s has not been read", replica.Addr())
		}
	}
	expectReply(t, addr, "INFO stats", "sync_full:1\r")
}

func TestAKilledFollowerLosesNothingOrReportsAGap(t *testing.T) {
	t.Parallel()
	nodes, folder := startShards(t, 2, "0"), t.TempDir()
	addr, target := nodes[0].Addr(), startShards(t, 1, "0")
	follow(t, addr, folder).stop()
	seed := rand.Uint64()
	t.Log("seed", seed)
	random, stop := rand.New(rand.NewPCG(seed, 0)), count(t, addr, "{a}busy", "{b}busy")
	for range 4 {
		follower := exec.Command(testproc.Built(t, "clustertool"), "backup", addr, folder, "--follow")
		if err := follower.Start(); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Duration(random.IntN(700)) * time.Millisecond)
		write(t, addr, "RPUSH {a}log x; RPUSH {b}log x")
		_ = follower.Process.Kill()
		_ = follower.Wait()
	}
	stop()
	want, unwatched := stateOf(t, nodes...), moment()
	write(t, addr, "DEL {a}log")
	follower := launch(t, "backup", addr, folder, "--follow").await("Following", 2)
	run(t, "backup", addr, folder, "--follow").expect(exitFailure, "another backup is writing")
	awaitStored(t, folder, moment())
	follower.stop()
	if report := verified(t, folder); len(report.Spans) != 1 || len(report.Bases) != 1 {
		t.Errorf("the kills have left %+v", report)
	}
	run(t, "restore", target[0].Addr(), "--from", folder, "--until", unwatched, "--yes").expect(0)
	expectState(t, "while nobody followed", stateOf(t, target...), want)

	sendAll(t, addr, "CONFIG SET repl-backlog-size 16kb; SET {b}big "+strings.Repeat("x", 200_000))
	lost := moment()
	write(t, addr, "SET {b}more 1")
	follow(t, addr, folder).await("has a gap", 1).stop()
	run(t, "backup", "verify", folder).expect(0, "Gap: nothing between", "repl-backlog-size")
	run(t, "changes", "--from", folder, "--match", "none").expect(exitFailure, "incomplete", "has a gap")
	restore := []string{"restore", target[0].Addr(), "--from", folder, "--yes"}
	run(t, append(restore, "--flush", "--until", lost)...).expect(exitFailure, "is not in the backup", "and from")
	run(t, append(restore, "--slots", "15495", "--until", lost)...).expect(0) // the other shard has no gap
	run(t, append(restore, "--flush")...).expect(0)
	expectState(t, "after the gap", stateOf(t, target...), stateOf(t, nodes...))
	run(t, "backup", target[0].Addr(), folder, "--follow").expect(exitFailure, "from another cluster")
}

func TestAFaultyFileIsNamedBeforeAnythingChanges(t *testing.T) {
	t.Parallel()
	addr, folder, foreign := emptyCluster(t), filepath.Join(t.TempDir(), "backup"), t.TempDir()
	sendAll(t, addr, "SET inbase 1")
	stranger := follow(t, addr, foreign)
	for i := range 2 {
		follower := launch(t, "backup", addr, folder, "--follow").await([]string{"Saved a base", "Following"}[i], 1)
		sendAll(t, addr, "INCR n")
		follower.stop()
	}
	stranger.stop()
	sendAll(t, addr, "SET n changed")
	check := func() error { return exec.Command(testproc.Built(t, "slotd"), "check", folder).Run() }
	if err := check(); err != nil {
		t.Errorf("slotd check: %v", err)
	}
	run(t, "restore", addr, "--from", folder, "--flush", "--yes", "--until", "1h ago").expect(exitFailure, "which can be restored from 20")
	run(t, "import", addr, "--from", folder, "--flush", "--yes").expect(exitFailure, "use clustertool restore")

	files := 0
	err := filepath.WalkDir(folder, func(path string, entry fs.DirEntry, _ error) error {
		if info, _ := entry.Info(); info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
		sound, err := os.ReadFile(path)
		if err != nil {
			return nil //nolint:nilerr // a folder
		}
		files++
		flipped := bytes.Clone(sound)
		flipped[len(flipped)-12] ^= 1
		faults := [][]byte{nil, flipped, sound[:len(sound)-3]}
		for _, pattern := range []string{"journal/*1.log", "bases/*/*"} {
			others, _ := filepath.Glob(filepath.Join(foreign, pattern))
			for _, other := range others {
				if content, _ := os.ReadFile(other); filepath.Ext(other) == filepath.Ext(path) && entry.Name() != "archive.json" && !bytes.Equal(content, sound) {
					faults = append(faults, content)
				}
			}
		}
		for _, content := range faults {
			if err := os.Remove(path); err == nil && content != nil {
				_ = os.WriteFile(path, content, 0o600)
			}
			run(t, "backup", "verify", folder).expect(exitFailure, entry.Name())
			run(t, "restore", addr, "--from", folder, "--flush", "--yes").expect(exitFailure, "no node was changed", entry.Name())
			if content == nil && check() == nil {
				t.Errorf("slotd check does not miss %s", path)
			}
			_ = os.WriteFile(path, sound, 0o600)
		}
		return nil
	})
	if err != nil || files < 5 {
		t.Fatalf("%d files: %v", files, err)
	}
	expectReply(t, addr, "GET n", "changed")
	run(t, "restore", addr, "--from", folder, "--flush", "--yes").expect(0)
	expectReply(t, addr, "GET n", "2")
}

func TestAFollowerRenewsItsBasePrunesAndHasMetrics(t *testing.T) {
	t.Parallel()
	addr, folder, metrics := emptyCluster(t), t.TempDir(), "127.0.0.1:"+strconv.Itoa(testproc.FreePort(t))
	follower := follow(t, addr, folder, "--base-every", "700ms", "--keep", "2", "--metrics", metrics)
	first, _ := filepath.Glob(filepath.Join(folder, "bases/*"))
	sendAll(t, addr, "RPUSH log a")
	testproc.Eventually(t, func() error {
		for _, path := range append(first, filepath.Join(folder, "journal/000000000001.log")) {
			if _, err := os.Stat(path); err == nil {
				return fmt.Errorf("%s is still there", path)
			}
		}
		return nil
	})
	reply, err := http.Get("http://" + metrics + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Body.Close()
	exported, _ := io.ReadAll(reply.Body)
	for _, file := range []string{"deploy/monitoring/alerts.yaml", "docs/guides/backup.md"} {
		text, _ := os.ReadFile("../../../" + file)
		names := regexp.MustCompile(`clustertool_backup_\w+`).FindAllString(string(text), -1)
		for _, name := range append(names, "clustertool_backup_lag_seconds") {
			if len(names) == 0 || !strings.Contains(string(exported), "\n"+name+" ") {
				t.Errorf("%s names %q, and the follower exports:\n%s", file, names, exported)
			}
		}
	}
	sendAll(t, addr, "RPUSH log b")
	follower.stop()
	report := verified(t, folder)
	if !report.OK || len(report.Spans) != 1 {
		t.Fatalf("pruning has left %+v", report)
	}
	run(t, "restore", addr, "--from", folder, "--flush", "--yes", "--base", report.Bases[0].Name).expect(0)
	expectReply(t, addr, "LRANGE log 0 -1", "[a b]")
}

func TestABackupInS3(t *testing.T) {
	backend := s3mem.New()
	if err := backend.CreateBucket("backups"); err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(gofakes3.New(backend).Server())
	defer server.Close()
	for name, value := range map[string]string{
		"AWS_ENDPOINT_URL_S3": server.URL, "AWS_ACCESS_KEY_ID": "id", "AWS_SECRET_ACCESS_KEY": "secret", "AWS_REGION": "us-east-1", "AWS_EC2_METADATA_DISABLED": "true",
	} {
		t.Setenv(name, value)
	}
	addr := emptyCluster(t)
	sendAll(t, addr, "RPUSH log a")
	run(t, "backup", addr, "s3://absent/x").expect(exitFailure, "s3://absent/x", "bucket does not exist")
	run(t, "backup", addr, "s3://backups/once").expect(0, "Saved 1 key in s3://backups/once")
	run(t, "backup", addr, "s3://backups/once").expect(exitFailure, "already holds")

	const folder = "s3://backups/all"
	follower := follow(t, addr, folder)
	sendAll(t, addr, "RPUSH log b")
	until := moment()
	sendAll(t, addr, "FLUSHALL")
	follower.stop()
	run(t, "changes", "--from", folder).expect(0, "RPUSH log b", "FLUSHALL")
	run(t, "restore", addr, "--from", folder, "--until", until, "--yes").expect(0)
	expectReply(t, addr, "LRANGE log 0 -1", "[a b]")
	run(t, "restore", addr, "--from", "s3://backups/once", "--flush", "--yes").expect(0)
	expectReply(t, addr, "LRANGE log 0 -1", "[a]")
	run(t, "backup", "verify", folder).expect(0, "OK")
	if _, err := backend.DeleteObject("backups", "all/journal/000000000001.log"); err != nil {
		t.Fatal(err)
	}
	run(t, "backup", "verify", folder).expect(exitFailure, folder+"/journal/000000000001.log is missing")
}
