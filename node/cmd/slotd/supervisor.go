package main

import (
	"errors"
	"net"
	"os"
	"syscall"

	"github.com/slotd/slotd/node/internal/config"
)

// findSupervisor returns the service manager that waits for this process. As
// in Redis, one that is named but has left no trace in the environment is none.
func findSupervisor(named config.Supervisor) config.Supervisor {
	allows := func(s config.Supervisor) bool { return named == s || named == config.SupervisorAuto }
	switch {
	case allows(config.SupervisorSystemd) && os.Getenv("NOTIFY_SOCKET") != "":
		return config.SupervisorSystemd
	case allows(config.SupervisorUpstart) && os.Getenv("UPSTART_JOB") != "":
		return config.SupervisorUpstart
	}
	return config.SupervisorNone
}

func announceReady(to config.Supervisor) error {
	switch to {
	case config.SupervisorSystemd:
		conn, err := net.Dial("unixgram", os.Getenv("NOTIFY_SOCKET"))
		if err != nil {
			return err
		}
		_, err = conn.Write([]byte("READY=1\n"))
		return errors.Join(err, conn.Close())
	case config.SupervisorUpstart:
		return syscall.Kill(os.Getpid(), syscall.SIGSTOP) // upstart's "expect stop"
	}
	return nil
}
