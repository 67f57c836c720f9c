package config

import "os"

// Supervisor returns the service manager that waits for this process. As
// in Redis, one that is named but has left no trace in the environment is none.
func (c *Config) Supervisor() Supervisor {
	allows := func(s Supervisor) bool { return c.Supervised == s || c.Supervised == SupervisorAuto }
	switch {
	case allows(SupervisorSystemd) && os.Getenv("NOTIFY_SOCKET") != "":
		return SupervisorSystemd
	case allows(SupervisorUpstart) && os.Getenv("UPSTART_JOB") != "":
		return SupervisorUpstart
	}
	return SupervisorNone
}

func (s Supervisor) String() string { return supervisorNames[s] }
