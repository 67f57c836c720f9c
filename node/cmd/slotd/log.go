package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"

	"github.com/slotd/slotd/node/internal/config"
)

// newLogger returns the log that the settings ask for.
func newLogger(cfg *config.Config, level slog.Leveler) (*slog.Logger, error) {
	var out io.Writer = os.Stdout
	if cfg.LogFile != "" {
		out = logFile(cfg.Path(cfg.LogFile))
		if _, err := out.Write(nil); err != nil {
			return nil, fmt.Errorf("logfile: %w", err)
		}
	}
	options := &slog.HandlerOptions{Level: level}
	if cfg.LogFormat == config.LogJSON {
		return slog.New(slog.NewJSONHandler(out, options)), nil
	}
	return slog.New(slog.NewTextHandler(out, options)), nil
}

// A logFile is opened for each line, as Redis's is. Existing logrotate rules
// rely on that: they rename the file and send no signal.
type logFile string

func (path logFile) Write(line []byte) (int, error) {
	f, err := os.OpenFile(string(path), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o644)
	if err != nil {
		return 0, err
	}
	n, err := f.Write(line)
	return n, errors.Join(err, f.Close())
}
