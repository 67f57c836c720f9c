package main

import (
	"os"
	"syscall"

	"github.com/coreos/go-systemd/v22/daemon"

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
		_, err := daemon.SdNotify(false, daemon.SdNotifyReady+"\n")
		return err
	case config.SupervisorUpstart:
		return syscall.Kill(os.Getpid(), syscall.SIGSTOP) // upstart's "expect stop"
	default:
		return nil
	}
}
