package server

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"net"
	"net/netip"
	"os"
	"os/user"
	"strconv"
	"syscall"

	"github.com/slotd/slotd/node/internal/config"
)

func listenAll(cfg *config.Config) (listeners []net.Listener, err error) {
	defer func() {
		if err != nil {
			closeAll(listeners)
		}
	}()
	for _, port := range []int{cfg.Port, cfg.TLSPort} {
		for _, addr := range cfg.BindAddrs() {
			if port == 0 {
				break
			}
			listener, err := listenTCP(addr.Host, port)
			if err == nil {
				listeners = append(listeners, listener)
			} else if !addr.Optional || !unavailable(err) {
				return listeners, fmt.Errorf("cannot serve on port %d: %w", port, err)
			}
		}
	}
	if cfg.UnixSocket != "" {
		listener, err := listenUnix(cfg.Path(cfg.UnixSocket), cfg.UnixSocketPerm)
		if err == nil {
			listeners = append(listeners, listener)
			err = giveToGroup(cfg.Path(cfg.UnixSocket), cfg.UnixSocketGroup)
		}
		if err != nil {
			return listeners, fmt.Errorf("cannot serve on unixsocket: %w", err)
		}
	}
	if len(listeners) == 0 {
		return nil, errors.New("there is nowhere to listen: set port, bind or unixsocket")
	}
	return listeners, nil
}

func closeAll(listeners []net.Listener) {
	for _, listener := range listeners {
		_ = listener.Close() // it holds no data
	}
}

// listenTCP binds one address family, so that both wildcards can be bound.
func listenTCP(host string, port int) (net.Listener, error) {
	network := "tcp4"
	if ip, err := netip.ParseAddr(host); err == nil && ip.Is6() {
		network = "tcp6"
	}
	return net.Listen(network, net.JoinHostPort(host, strconv.Itoa(port)))
}

// unavailable reports whether the machine lacks an address or its family.
func unavailable(err error) bool {
	return errors.Is(err, syscall.EADDRNOTAVAIL) || errors.Is(err, syscall.EAFNOSUPPORT) || errors.Is(err, syscall.EPROTONOSUPPORT)
}

// listenUnix replaces a socket that a dead process has left, and nothing else.
func listenUnix(path string, perm fs.FileMode) (net.Listener, error) {
	if info, err := os.Lstat(path); err == nil {
		if info.Mode().Type() != fs.ModeSocket {
			return nil, fmt.Errorf("%s exists and is not a socket", path)
		}
		if live, err := net.Dial("unix", path); err == nil {
			_ = live.Close()
			return nil, fmt.Errorf("another process is serving on %s", path)
		}
		if err := os.Remove(path); err != nil {
			return nil, err
		}
	}
	listener, err := net.Listen("unix", path)
	if err == nil && perm != 0 {
		if err = os.Chmod(path, perm); err != nil {
			_ = listener.Close()
		}
	}
	return listener, err
}

func giveToGroup(path, name string) error {
	if name == "" {
		return nil
	}
	group, err := user.LookupGroup(name)
	if err != nil {
		return err
	}
	id, err := strconv.Atoi(group.Gid)
	if err != nil {
		return err
	}
	return os.Chown(path, -1, id)
}

// clientsWithinDescriptorLimit leaves room for files, the bus and the loops.
func clientsWithinDescriptorLimit() int64 {
	const reserved = 128
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit); err != nil || limit.Cur > math.MaxInt32 {
		return math.MaxInt32
	}
	return int64(limit.Cur - min(reserved, limit.Cur/2))
}
