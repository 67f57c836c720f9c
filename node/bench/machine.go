//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// The servers under comparison, as indexes of a pair.
const (
	slotdServer = iota
	redisServer
)

// pair holds one thing for slotd and one for Redis.
type pair[T any] [2]T

// cores is a list of processors as taskset takes it.
type cores string

type machine struct {
	programs    pair[string]
	clustertool string
	peerName    string
	description string

	serverCore, loadCore, bothCores cores
}

// prepareMachine finds the programs and two cores, and moves this process to
// the load's core.
func prepareMachine(ctx context.Context, bin, peer string) (machine, error) {
	bin, err := filepath.Abs(bin)
	if err != nil {
		return machine{}, err
	}
	if strings.ContainsRune(peer, filepath.Separator) { // a server starts in a folder of its own
		if peer, err = filepath.Abs(peer); err != nil {
			return machine{}, err
		}
	}
	m := machine{
		programs:    pair[string]{filepath.Join(bin, "slotd"), peer},
		clustertool: filepath.Join(bin, "clustertool"),
	}
	for _, program := range append(m.programs[:], m.clustertool, "taskset") {
		if _, err := exec.LookPath(program); err != nil {
			return machine{}, err
		}
	}

	var allowed unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil {
		return machine{}, err
	}
	if allowed.Count() < 2 {
		return machine{}, errors.New("the server and the load need a core each")
	}
	var usable []cores
	for cpu := 0; len(usable) < 2; cpu++ {
		if allowed.IsSet(cpu) {
			usable = append(usable, cores(strconv.Itoa(cpu)))
		}
	}
	m.serverCore, m.loadCore, m.bothCores = usable[0], usable[1], usable[0]+","+usable[1]
	runtime.GOMAXPROCS(2) // the goroutine that watches a server need not wait for the load to yield
	pin := exec.CommandContext(ctx, "taskset", "--all-tasks", "--pid", "--cpu-list", string(m.loadCore), strconv.Itoa(os.Getpid()))
	if output, err := pin.CombinedOutput(); err != nil {
		return machine{}, fmt.Errorf("taskset: %w: %s", err, output)
	}

	version, err := exec.CommandContext(ctx, m.programs[redisServer], "--version").Output()
	cpuInfo, _ := os.ReadFile("/proc/cpuinfo") // some processors give no name
	if m.peerName = "Redis"; strings.Contains(strings.ToLower(filepath.Base(peer)+string(version)), "valkey") {
		m.peerName = "Valkey"
	}
	m.description = fmt.Sprintf("two cores (%s), with %s and %s %s",
		submatch(`model name\s*: (.*)`, cpuInfo, runtime.GOARCH), runtime.Version(), m.peerName, submatch(`v=(\S+)`, version, "of unknown version"))
	return m, err
}

func submatch(pattern string, text []byte, fallback string) string {
	if match := regexp.MustCompile(pattern).FindSubmatch(text); match != nil {
		return string(match[1])
	}
	return fallback
}

// cpuTime returns the user and system time of all of a process's threads.
func cpuTime(pid int) (time.Duration, error) {
	const schedulerClock = 2 // the clock ID is what clock_getcpuclockid(3) computes
	var now unix.Timespec
	err := unix.ClockGettime(int32(^pid<<3|schedulerClock), &now)
	return time.Duration(now.Nano()), err
}

func residentBytes(pid int) (float64, error) {
	statm, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", pid))
	if err != nil {
		return 0, err
	}
	var size, resident int
	_, err = fmt.Sscan(string(statm), &size, &resident)
	return float64(resident * os.Getpagesize()), err
}

// loopbackBytes counts the bytes that all processes have sent over loopback,
// with their IP headers.
func loopbackBytes() (float64, error) {
	text, err := os.ReadFile("/proc/net/dev")
	if err != nil {
		return 0, err
	}
	return strconv.ParseFloat(submatch(`(?m)^ *lo: *(\d+)`, text, ""), 64)
}
