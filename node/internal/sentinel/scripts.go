package sentinel

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"syscall"
	"time"

	"github.com/slotd/slotd/node/internal/engine"
)

// The limits on scripts are Redis's.
const (
	maxScripts        = 256
	maxRunningScripts = 16
	maxScriptRuns     = 10
)

// A script is one call of a notification or client-reconfig script.
type script struct {
	argv []string
	runs int
	pid  int // zero while it waits
	// at is when it started or, while it waits, when it may.
	at time.Time
}

// checkScript accepts an empty path, which stands for no script.
func (s *Service) checkScript(path string) error {
	if path == "" {
		return nil
	}
	_, err := exec.LookPath(s.engine.Config.Get().Path(path))
	return err
}

// RunScript makes room in a full queue by dropping the oldest script that waits.
func (h host) RunScript(path string, args ...string) {
	if len(h.scripts) == maxScripts {
		oldest := slices.IndexFunc(h.scripts, func(s *script) bool { return s.pid == 0 })
		h.engine.Log.Warn("too many scripts are waiting, so one is dropped", "script", h.scripts[oldest].argv)
		h.scripts = slices.Delete(h.scripts, oldest, oldest+1)
	}
	h.scripts = append(h.scripts, &script{argv: append([]string{path}, args...)})
}

func (s *Service) runningScriptsLocked() (count int) {
	for _, each := range s.scripts {
		if each.pid != 0 {
			count++
		}
	}
	return count
}

func (s *Service) startScriptsLocked() {
	now := time.Now()
	for _, each := range slices.Clone(s.scripts) {
		if each.pid == 0 && !each.at.After(now) && s.runningScriptsLocked() < maxRunningScripts {
			s.startScriptLocked(each)
		}
	}
}

func (s *Service) startScriptLocked(job *script) {
	cfg := s.engine.Config.Get()
	ctx, cancel := context.WithTimeout(s.ctx, s.machine.Timing.ScriptRuntime)
	cmd := exec.CommandContext(ctx, cfg.Path(job.argv[0]), job.argv[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = cfg.Dir, os.Stdout, os.Stderr
	// In a group of its own, a script that overruns takes its children with it.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	job.runs++
	if err := cmd.Start(); err != nil {
		cancel()
		s.engine.Log.Warn("cannot run a script", "error", err)
		s.finishScriptLocked(job, 0, 2)
		return
	}
	job.pid, job.at = cmd.Process.Pid, time.Now()
	s.running.Go(func() {
		defer cancel()
		_ = cmd.Wait() // the status says it all
		signal, code := 0, cmd.ProcessState.ExitCode()
		if status, ok := cmd.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
			signal, code = int(status.Signal()), 0
		}
		s.withLock(func() {
			if signal != 0 && ctx.Err() != nil {
				s.scriptEventLocked("-script-timeout", fmt.Sprintf("%s %d", job.argv[0], job.pid))
			}
			s.finishScriptLocked(job, signal, code)
		})
	})
}

// finishScriptLocked runs a script again, after twice as long each time, if it exited with 1 or was killed.
func (s *Service) finishScriptLocked(job *script, signal, code int) {
	if (signal != 0 || code == 1) && job.runs < maxScriptRuns {
		const longestFirstDelay = 24 * time.Hour // so that doubling cannot overflow
		job.pid, job.at = 0, time.Now().Add(min(s.machine.Timing.ScriptRetry, longestFirstDelay)<<(job.runs-1))
		return
	}
	if signal != 0 || code != 0 {
		s.scriptEventLocked("-script-error", fmt.Sprintf("%s %d %d", job.argv[0], signal, code))
	}
	s.scripts = slices.DeleteFunc(s.scripts, func(other *script) bool { return other == job })
}

func (s *Service) scriptEventLocked(event, details string) {
	s.engine.Log.Warn(event, "details", details, "redis", event+" "+details)
	host{s}.Publish(event, details)
}

// SENTINEL PENDING-SCRIPTS
func (s *Service) pendingScripts(c *engine.Call) error {
	r := c.Reply
	r.Array(len(s.scripts))
	for _, job := range s.scripts {
		state, timeName, length := "running", "run-time", time.Since(job.at)
		if job.pid == 0 {
			state, timeName, length = "scheduled", "run-delay", max(time.Until(job.at), 0)
		}
		r.Map(5)
		r.BulkString("argv")
		replyList(c, job.argv)
		r.BulkString("flags")
		r.BulkString(state)
		r.BulkString("pid")
		r.BulkInt(int64(job.pid))
		r.BulkString(timeName)
		r.BulkInt(length.Milliseconds())
		r.BulkString("retry-num")
		r.BulkInt(int64(job.runs))
	}
	return nil
}
