package testproc

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	// patience bounds every wait. It is generous because tests share the machine.
	patience     = 60 * time.Second
	pollInterval = 5 * time.Millisecond
)

// Process is a server that takes redis-server's command line. Its fields may
// change between a stop and the next start.
type Process struct {
	Command []string // the program, with any wrapper before it and any config file after it
	Host    string
	Port    int
	Dir     string   // the working folder, where the data files go
	Args    []string // further settings, as "--name", "value"
	LogPath string   // receives the output of every run

	cmd    *exec.Cmd
	exited chan struct{}
}

// Addr is where clients connect.
func (p *Process) Addr() string {
	return net.JoinHostPort(p.Host, strconv.Itoa(p.Port))
}

// PID identifies the latest run.
func (p *Process) PID() int {
	return p.cmd.Process.Pid
}

// Log returns all that the server has printed.
func (p *Process) Log() string {
	text, err := os.ReadFile(p.LogPath)
	if err != nil {
		return err.Error()
	}
	return string(text)
}

// Spawn starts the process and does not wait for it to serve.
func (p *Process) Spawn() error {
	if p.Running() {
		return fmt.Errorf("%s is already running", p.Addr())
	}
	log, err := os.OpenFile(p.LogPath, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()

	cmd := exec.Command(p.Command[0], p.Command[1:]...)
	cmd.Args = append(cmd.Args, "--bind", p.Host, "--port", strconv.Itoa(p.Port), "--dir", p.Dir, "--save", "")
	cmd.Args = append(cmd.Args, p.Args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = p.Dir, log, log
	cmd.SysProcAttr = dieWithParent()

	started, exited := make(chan error), make(chan struct{})
	go func() {
		// The kernel kills the child when the thread that forked it ends.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(exited)
		err := cmd.Start()
		started <- err
		if err == nil {
			_ = cmd.Wait() // AwaitExit reports the status
		}
	}()
	if err := <-started; err != nil {
		return err
	}
	p.cmd, p.exited = cmd, exited
	return nil
}

// Launch starts the process and waits until it has loaded its data and answers.
func (p *Process) Launch() error {
	if err := p.Spawn(); err != nil {
		return err
	}
	for deadline := time.Now().Add(patience); !p.answers(); time.Sleep(pollInterval) {
		if !p.Running() {
			return fmt.Errorf("%s ended while starting (%s):\n%s", p.Addr(), p.cmd.ProcessState, p.Log())
		}
		if time.Now().After(deadline) {
			p.Kill()
			return fmt.Errorf("%s does not answer after %s:\n%s", p.Addr(), patience, p.Log())
		}
	}
	return nil
}

func (p *Process) answers() bool {
	conn, err := net.DialTimeout("tcp", p.Addr(), time.Second)
	if err != nil {
		return false
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(time.Second))
	fmt.Fprint(conn, "*1\r\n$4\r\nPING\r\n")
	line, err := bufio.NewReader(conn).ReadString('\n')
	return err == nil && !strings.HasPrefix(line, "-LOADING")
}

// Running reports whether the process has started and not ended.
func (p *Process) Running() bool {
	if p.cmd == nil {
		return false
	}
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// Signal sends sig if the process is running.
func (p *Process) Signal(sig syscall.Signal) {
	if p.Running() {
		_ = p.cmd.Process.Signal(sig) // it fails only if the process has just ended
	}
}

// Kill ends the process as kill -9 does, and waits until it is gone.
func (p *Process) Kill() {
	if p.Running() {
		p.Signal(syscall.SIGKILL)
		<-p.exited
	}
}

// AwaitExit waits for the process to end and returns its exit code, which is
// -1 if a signal ended it.
func (p *Process) AwaitExit() (int, error) {
	if p.cmd == nil {
		return 0, errors.New("the process was never started")
	}
	select {
	case <-p.exited:
		return p.cmd.ProcessState.ExitCode(), nil
	case <-time.After(patience):
		return 0, fmt.Errorf("%s is still running after %s", p.Addr(), patience)
	}
}
