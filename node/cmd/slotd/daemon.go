package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
)

// A Go program cannot fork, so it goes into the background by starting itself
// again in a new session. The copy reports on a pipe how its start went, and
// the original exits with that outcome.
const (
	daemonVariable = "_SLOTD_DAEMON_CHILD" // the prefix SLOTD_ belongs to settings
	reportFD       = 3
	reportStarted  = "started"
	maxReportBytes = 64 << 10
)

func isDaemon() bool { return os.Getenv(daemonVariable) != "" }

// spawnDaemon returns once the copy is listening, or with the reason it is not.
func spawnDaemon(args []string, input string) error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	reports, reporter, err := os.Pipe()
	if err != nil {
		return err
	}
	defer reports.Close()

	daemon := exec.Command(program, args...)
	daemon.Env = append(os.Environ(), daemonVariable+"=1")
	if input != "" {
		daemon.Stdin = strings.NewReader(input)
	}
	daemon.ExtraFiles = []*os.File{reporter}
	daemon.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err := errors.Join(daemon.Start(), reporter.Close()); err != nil {
		return err
	}
	report, err := io.ReadAll(io.LimitReader(reports, maxReportBytes))
	switch {
	case err != nil:
		return err
	case string(report) == reportStarted:
		return nil
	}
	exit := daemon.Wait()
	if len(report) == 0 {
		return fmt.Errorf("the background process ended while starting: %w", exit)
	}
	return errors.New(string(report))
}

// reportStart tells the process that spawned this one how the start went.
func reportStart(outcome error) {
	report := reportStarted
	if outcome != nil {
		report = outcome.Error()
	}
	pipe := os.NewFile(reportFD, "report")
	defer pipe.Close()
	fmt.Fprint(pipe, report)
}
