package local

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/gofrs/flock"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

const (
	host      = "127.0.0.1"
	busOffset = 10000

	configName = "slotd.conf"
	logName    = "slotd.log"
	pidName    = "slotd.pid"
)

// node is one server of a local cluster. Its folder is named after its port.
type node struct {
	dir     string
	port    int
	isProxy bool // its folder is named proxy instead
}

func (n node) addr() string {
	return net.JoinHostPort(host, strconv.Itoa(n.port))
}

func (n node) path(name string) string {
	return filepath.Join(n.dir, name)
}

func (n node) checkPorts() error {
	ports := []int{n.port}
	if !n.isProxy {
		ports = append(ports, n.port+busOffset)
	}
	for _, port := range ports {
		listener, err := net.Listen("tcp", net.JoinHostPort(host, strconv.Itoa(port)))
		if errors.Is(err, syscall.EADDRINUSE) {
			return fmt.Errorf("port %d is already in use", port)
		}
		if err != nil {
			return err
		}
		_ = listener.Close()
	}
	return nil
}

// writeConfig sets the node up for TLS if it is given a secret for the bus.
func (n node) writeConfig(busSecret string, shape Shape) error {
	if err := os.MkdirAll(n.dir, 0o755); err != nil {
		return err
	}
	ports := fmt.Sprintf("port %d\n", n.port)
	if busSecret != "" {
		ports = n.tlsSettings() + "cluster-secret " + busSecret + "\n"
	}
	config := fmt.Sprintf("bind %s\n%scluster-enabled yes\nappendonly yes\n", host, ports)
	if shape.Proxy {
		config += standInSettings
	}
	if shape.Durability == topology.Quorum {
		config += "cluster-durability quorum\n"
	}
	return os.WriteFile(n.path(configName), []byte(config), 0o600)
}

// setting returns a value of one word from the node's config file, in lower case, or "".
func (n node) setting(name string) (value string, _ error) {
	config, err := os.ReadFile(n.path(configName))
	for line := range strings.Lines(strings.ToLower(string(config))) {
		if words := strings.Fields(line); len(words) == 2 && words[0] == name {
			value = strings.Trim(words[1], `"'`)
		}
	}
	return value, err
}

// start runs the server in a session of its own, so that it outlives the terminal.
//
// The server inherits a lock on its pid file and so holds it until it ends. A
// number in a locked file is thus never that of another process that has reused it.
// Package flock cannot pass its file to a child, so this lock is taken directly.
func (n node) start(program string) error {
	pidFile, err := os.OpenFile(n.path(pidName), os.O_CREATE|os.O_WRONLY|os.O_TRUNC, 0o644)
	if err != nil {
		return err
	}
	defer pidFile.Close()
	if err := syscall.Flock(int(pidFile.Fd()), syscall.LOCK_EX); err != nil {
		return fmt.Errorf("locking %s: %w", pidFile.Name(), err)
	}
	log, err := os.OpenFile(n.path(logName), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o644)
	if err != nil {
		return err
	}
	defer log.Close()

	cmd := exec.Command(program, configName)
	// A setting meant for some other node would override the file.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "SLOTD_") })
	cmd.Dir, cmd.Stdout, cmd.Stderr = n.dir, log, log
	cmd.ExtraFiles = []*os.File{pidFile}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err := cmd.Start(); err != nil {
		return err
	}
	go func() { _ = cmd.Wait() }() // a server that ends before we do leaves no zombie
	if _, err := fmt.Fprintln(pidFile, cmd.Process.Pid); err != nil {
		return errors.Join(err, cmd.Process.Kill()) // nothing could find it again
	}
	return nil
}

// pid returns the server's process ID, or 0 if it is not running.
func (n node) pid() (int, error) {
	lock := flock.New(n.path(pidName), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	switch free, err := lock.TryRLock(); {
	case free || errors.Is(err, fs.ErrNotExist):
		return 0, nil
	case err != nil:
		return 0, err
	}
	file, err := os.Open(lock.Path())
	if err != nil {
		return 0, err
	}
	defer file.Close()
	var pid int
	if _, err := fmt.Fscan(file, &pid); err != nil || pid <= 0 {
		return 0, fmt.Errorf("%s is running, but %s holds no process ID", n.addr(), file.Name())
	}
	return pid, nil
}

// logTail returns the end of the server's log.
func (n node) logTail() string {
	const maxBytes, maxLines = 4096, 5
	file, err := os.Open(n.path(logName))
	if err != nil {
		return err.Error()
	}
	defer file.Close()
	_, _ = file.Seek(-maxBytes, io.SeekEnd) // a shorter log is read from its start
	tail, _ := io.ReadAll(io.LimitReader(file, maxBytes))
	lines := strings.Split(strings.TrimSpace(string(tail)), "\n")
	return strings.Join(lines[max(0, len(lines)-maxLines):], "\n")
}
