//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/slotd/slotd/node/bench/internal/load"
)

// follower is a running clustertool backup --follow.
type follower struct {
	*exec.Cmd
	folder, log string
}

// startFollower returns once its first base is complete.
func (l *lab) startFollower(of *server) (*follower, error) {
	dir, err := os.MkdirTemp(l.dir, "")
	if err != nil {
		return nil, err
	}
	f := &follower{folder: filepath.Join(dir, "backup"), log: filepath.Join(dir, "log")}
	log, err := os.Create(f.log)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	f.Cmd = exec.CommandContext(l.ctx, "taskset", "--cpu-list", string(l.loadCore), l.clustertool, "backup", of.Addr(), f.folder, "--follow")
	f.Stdout, f.Stderr, f.SysProcAttr = log, log, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := f.Start(); err != nil {
		return nil, err
	}
	if err := l.await("the first base", func() (bool, error) { return strings.Contains(f.output(), "Saved a base"), nil }); err != nil {
		return nil, errors.Join(err, f.stop())
	}
	return f, nil
}

func (f *follower) output() string {
	text, _ := os.ReadFile(f.log) // a failure shows as a missing line
	return string(text)
}

// stop fails unless the follower has stayed attached throughout.
func (f *follower) stop() error {
	if err := errors.Join(f.Process.Signal(syscall.SIGTERM), f.Wait()); err != nil || strings.Count(f.output(), "Following") != 1 {
		return errors.Join(err, fmt.Errorf("the follower says:\n%s", f.output()))
	}
	return nil
}

// followerCost compares two slotd primaries: one has a follower, and the other a replica.
func followerCost(l *lab) (rows []row, err error) {
	set := load.Set(l.scaled(standardKeys), smallValueBytes)
	var primaries pair[*server]
	for which := range primaries {
		nodes, err := l.startCluster(slotdServer, l.serverCore, 1, 0)
		if err != nil {
			return nil, err
		}
		primaries[which] = nodes[0]
	}
	if err := errors.Join(l.fill(set, primaries[:]...), l.attachReplica(slotdServer, primaries[1])); err != nil {
		return nil, err
	}
	f, err := l.startFollower(primaries[0])
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, f.stop()) }()
	for _, pipeline := range []int{1, 16} {
		turns, err := inTurns(l.rounds, func(which, round int) (turn, error) {
			primary := primaries[which]
			before, err1 := cpuTime(primary.PID())
			t, err2 := l.takeTurn(primary, set, pipeline, round)
			err3 := l.awaitReplicas(primaries[1], 1)
			l.sleep(100 * time.Millisecond) // for the follower to be sent the rest
			after, err4 := cpuTime(primary.PID())
			t.serverCPU = after - before
			return t, errors.Join(err1, err2, err3, err4)
		})
		if err != nil {
			return nil, err
		}
		name := fmt.Sprintf("SET, pipeline %d: the primary's CPU a request", pipeline)
		rows = append(rows, measure(name, nanoseconds, medians(turns, turn.cpuPerRequest)).ratioAtMost(1))
	}
	return rows, nil
}

func restoreTime(l *lab) ([]row, error) {
	keys := l.scaled(5_000_000)
	var took, peak [2]float64
	for i, count := range []uint64{keys, max(5, keys/10)} {
		var err error
		took[i], peak[i], err = l.timeRestore(count)
		if l.stopServers(); err != nil {
			return nil, err
		}
	}
	return []row{
		measure("5M keys and 1M writes: duration", seconds, slotdOnly(took[0])).atMost(15),
		measure("a tenth as much: duration", seconds, slotdOnly(took[1])),
		measure("ten times as much: duration, relative", times, slotdOnly(took[0]/took[1])).atMost(12),
		measure("5M keys and 1M writes: the tool's peak memory", megabytes, slotdOnly(peak[0])),
		measure("a tenth as much: the tool's peak memory", megabytes, slotdOnly(peak[1])),
	}, nil
}

// timeRestore backs up one node, overwrites a fifth of its keys, and restores them all into three.
func (l *lab) timeRestore(keys uint64) (took, peakBytes float64, _ error) {
	source, err := l.startCluster(slotdServer, l.bothCores, 1, 0)
	if err == nil {
		err = l.fill(load.Set(keys, smallValueBytes), source[0])
	}
	if err != nil {
		return 0, 0, err
	}
	f, err := l.startFollower(source[0])
	if err != nil {
		return 0, 0, err
	}
	err = l.fill(load.Set(keys/5, smallValueBytes+1), source[0])
	if err := errors.Join(err, f.stop()); err != nil {
		return 0, 0, err
	}
	l.stopServers()
	target, err := l.startCluster(slotdServer, l.bothCores, 3, 0)
	if err != nil {
		return 0, 0, err
	}
	restore, started := exec.CommandContext(l.ctx, l.clustertool, "restore", target[0].Addr(), "--from", f.folder, "--yes"), time.Now()
	output, err := restore.CombinedOutput()
	took = time.Since(started).Seconds()
	for _, phrase := range []string{fmt.Sprintf("and %d write", keys/5), fmt.Sprintf("Restored %d keys", keys)} {
		if err != nil || !strings.Contains(string(output), phrase) {
			return 0, 0, errors.Join(err, fmt.Errorf("the restore does not say %q:\n%s", phrase, output))
		}
	}
	return took, float64(restore.ProcessState.SysUsage().(*syscall.Rusage).Maxrss << 10), nil
}
