package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/slotd/slotd/internal/textfile"
	"github.com/slotd/slotd/internal/version"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/instance"
)

// serve runs a node until it stops.
func serve(args []string) error {
	var input string
	if config.ReadsInput(args) {
		var err error
		if input, err = textfile.ReadFrom(os.Stdin, "standard input", config.MaxInputBytes); err != nil {
			return err
		}
	}
	cfg, err := config.LoadWith(args, os.Environ(), input)
	if err == nil && cfg.Daemonize && !isDaemon() && cfg.Supervisor() == config.SupervisorNone {
		return spawnDaemon(args, input)
	}

	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT)
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)

	var node *instance.Instance
	if err == nil {
		node, err = startUnlessSignalled(cfg, signals)
	}
	if err == nil {
		defer writePidFile(cfg.Path(cfg.PidFile), node.Log)()
	}
	if isDaemon() {
		reportStart(err)
	}
	if errors.Is(err, context.Canceled) {
		return nil // told to stop while it was loading
	}
	if err != nil {
		return err
	}
	if err := announceReady(cfg.Supervisor()); err != nil {
		node.Log.Warn("cannot tell the service manager that the node is ready", "error", err)
	}
	tuneRuntime(node)
	return stopOnSignal(node, signals)
}

// startUnlessSignalled lets a signal interrupt the loading of the files.
func startUnlessSignalled(cfg *config.Config, signals <-chan os.Signal) (*instance.Instance, error) {
	ctx, cancel := context.WithCancel(context.Background())
	started := make(chan struct{})
	defer close(started)
	go func() {
		select {
		case <-signals:
			cancel()
		case <-started:
		}
	}()
	return start(ctx, cfg)
}

func start(ctx context.Context, cfg *config.Config) (*instance.Instance, error) {
	var level slog.LevelVar
	level.Set(cfg.LogLevel.Level())
	log, err := newLogger(cfg, &level)
	if err != nil {
		return nil, err
	}
	log.Info("starting", "version", version.Slotd(), "pid", os.Getpid(), "dir", cfg.Dir, "file", cfg.File,
		"redis", fmt.Sprintf("Redis is starting. Running mode=%s, port=%d.", cfg.Mode(), cfg.Port))
	obeyCPULimit(log)
	node, err := instance.Start(ctx, cfg, log)
	if err != nil {
		if cfg.LogFile != "" {
			log.Error("cannot start", "error", err)
		}
		return nil, err
	}
	node.Config.OnChange(func(_, next *config.Config) error {
		level.Set(next.LogLevel.Level())
		return nil
	})
	level.Set(node.Config.Get().LogLevel.Level()) // a client may have been quicker than the hook
	return node, nil
}

// writePidFile only warns if it fails, as Redis does: the stock redis.conf
// names a folder that exists only under the service manager.
func writePidFile(path string, log *slog.Logger) (remove func()) {
	if path == "" {
		return func() {}
	}
	if err := os.WriteFile(path, fmt.Appendln(nil, os.Getpid()), 0o644); err != nil {
		log.Warn("cannot write the pidfile", "error", err)
		return func() {}
	}
	return func() {
		if err := os.Remove(path); err != nil {
			log.Warn("cannot remove the pidfile", "error", err)
		}
	}
}

// stopOnSignal returns when the node has stopped. A shutdown that fails leaves
// it running, and the next signal tries again.
func stopOnSignal(node *instance.Instance, signals <-chan os.Signal) error {
	for {
		select {
		case <-node.Done():
			// A SHUTDOWN command has more to log, which this waits for.
			return errors.Join(node.Shutdown(0), node.Wait())
		case sig := <-signals:
			flags := node.Config.Get().ShutdownOnSigterm
			if sig == syscall.SIGINT {
				flags = node.Config.Get().ShutdownOnSigint
			}
			node.Log.Info("shutting down", "signal", sig.String())
			_ = node.Terminate(flags) // it has logged why
		}
	}
}
