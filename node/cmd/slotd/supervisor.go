package main

import (
	"os"
	"syscall"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/slotd/slotd/node/internal/config"
)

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
