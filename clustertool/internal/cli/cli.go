// Package cli is clustertool's command line: its commands, flags and output.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/admin"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

// tool is the state that the commands share.
type tool struct {
	admin admin.Admin
	in    io.Reader
	out   io.Writer
}

// Run carries out one command line and returns the exit code.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	t := &tool{in: stdin, out: inertWriter{stdout}}
	t.admin.Password = os.Getenv(admin.PasswordVariable)
	stderr = inertWriter{stderr}

	understood := false // cobra has accepted the command, its flags and its arguments
	root := &cobra.Command{
		Use:   "clustertool",
		Short: "Create, check and operate a cluster of slotd or Redis nodes",
		Long: "Create, check and operate a cluster of slotd or Redis nodes.\n\n" +
			"ADDR is a node's host:port. A password is taken from " + admin.PasswordVariable + ".",
		SilenceErrors:    true,
		SilenceUsage:     true,
		PersistentPreRun: func(*cobra.Command, []string) { understood = true },
	}
	root.AddCommand(t.upCommand(), t.downCommand(), t.createCommand(), t.checkCommand(), t.callCommand(), t.failoverCommand())
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case understood:
		fmt.Fprintf(stderr, "clustertool: %v\n", err)
		return exitFailure
	default:
		fmt.Fprintf(stderr, "clustertool: %v\nUsage: %s\nRun '%s --help' for more.\n", err, cmd.UseLine(), cmd.CommandPath())
		return exitUsage
	}
}

func (t *tool) addTimeoutFlag(cmd *cobra.Command) {
	cmd.Flags().DurationVar(&t.admin.Patience, "timeout", time.Minute, "how long to wait for the nodes at each step")
}

func (t *tool) printf(format string, args ...any) {
	fmt.Fprintf(t.out, format, args...)
}

func (t *tool) progress(step string) {
	t.printf("%s...\n", step)
}

// addressArgs accepts one or more arguments, each a node's address.
func addressArgs(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.New("a node's address is missing")
	}
	for _, arg := range args {
		host, port, _ := net.SplitHostPort(arg)
		if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 || host == "" {
			return fmt.Errorf("%q is not an address such as 127.0.0.1:7000 or [::1]:7000", arg)
		}
	}
	return nil
}
