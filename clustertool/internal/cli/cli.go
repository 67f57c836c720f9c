// Package cli is clustertool's command line: its commands, flags and output.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/configure"
	"github.com/slotd/slotd/clustertool/internal/spec"
	"github.com/slotd/slotd/internal/version"
)

const (
	exitFailure = 1
	exitUsage   = 2
	exitPartial = 3 // a change began and did not end
)

// partialError is a failure after which the cluster is no longer as it was.
type partialError struct {
	cause  error
	remedy string
}

func (e partialError) Error() string { return e.cause.Error() + "\n" + e.remedy }
func (e partialError) Unwrap() error { return e.cause }

// tool is the state that the commands share.
type tool struct {
	admin admin.Admin
	login login
	tls   tlsFlags
	in    io.Reader
	out   io.Writer // for people: standard output, or standard error under --json
	// terminal is where out leads, without its guard, if that is a terminal.
	terminal       *os.File
	stdout, stderr io.Writer // without the guard

	json, yes, dryRun bool
	shutdown          bool
	mode              moveMode
	differences       []configure.Difference // of the plan that was shown
	answered          bool                   // the JSON document has been written
}

// Run carries out one command line and returns the exit code.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	t := &tool{in: stdin, stdout: stdout, stderr: stderr, mode: atomicMode}
	t.setOutput(stdout)
	stderr = escapingWriter{stderr}

	understood := false // cobra has accepted the command, its flags and its arguments
	root := &cobra.Command{
		Use:   "clustertool",
		Short: "Create, check and operate a cluster of slotd or Redis nodes",
		Long: "Create, check and operate a cluster of slotd or Redis nodes.\n\n" +
			"ADDR is a node's host:port, or redis[s]://[USER[:PASSWORD]@]HOST[:PORT].\n" +
			"NODE is an address, an ID or the start of just one ID.\n" +
			"The password is taken from the URL, --pass-file or " + admin.PasswordVariable + ".",
		Version:       version.Slotd(),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, args []string) error {
			if t.json {
				t.setOutput(t.stderr)
			}
			err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
			if understood = err == nil; understood {
				err = t.logIn(cmd, args)
			}
			return err
		},
	}
	root.AddCommand(
		t.upCommand(), t.downCommand(), t.createCommand(), t.applyCommand(),
		t.checkCommand(), t.statusCommand(), t.callCommand(), t.failoverCommand(), t.fixCommand(),
		t.restartCommand(), t.analyzeCommand(), t.topCommand(), t.consoleCommand(),
		t.addNodeCommand(), t.delNodeCommand(), t.reshardCommand(), t.rebalanceCommand(),
		t.importCommand(), t.backupCommand(), t.restoreCommand(), t.changesCommand(),
	)
	t.addLoginFlags(root)
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	message := spec.HideLogins(err.Error())
	if !t.answered {
		_ = answer(t, failureJSON{message})
	}
	fmt.Fprintf(stderr, "clustertool: %s\n", message)
	switch {
	case !understood:
		fmt.Fprintf(stderr, "Usage: %s\nRun '%s --help' for more.\n", cmd.UseLine(), cmd.CommandPath())
		return exitUsage
	case errors.As(err, new(partialError)):
		return exitPartial
	default:
		return exitFailure
	}
}

func (t *tool) addTimeoutFlag(cmd *cobra.Command) {
	cmd.Flags().DurationVar(&t.admin.Timeout, "timeout", time.Minute, "how long to wait for the nodes at each step")
}

func (t *tool) printf(format string, args ...any) {
	fmt.Fprintf(t.out, format, args...)
}

func (t *tool) progress(step string) {
	t.printf("%s...\n", step)
}
