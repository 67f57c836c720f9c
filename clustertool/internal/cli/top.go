package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/console"
	"github.com/slotd/slotd/clustertool/internal/top"
	"github.com/slotd/slotd/clustertool/internal/watch"
)

// leastInterval keeps a watcher from becoming a load.
const leastInterval = 100 * time.Millisecond

func addIntervalFlag(cmd *cobra.Command, interval *time.Duration) {
	cmd.Flags().DurationVar(interval, "interval", 0, "the time between two looks at the nodes (default 1s, and more above 80 nodes)")
	cmd.Args = cobra.MatchAll(cmd.Args, func(*cobra.Command, []string) error {
		if cmd.Flags().Changed("interval") && *interval < leastInterval {
			return fmt.Errorf("--interval must be at least %s", leastInterval)
		}
		return nil
	})
}

func (t *tool) topCommand() *cobra.Command {
	var interval time.Duration
	var count uint
	cmd := &cobra.Command{
		Use:   "top ADDR",
		Short: "Watch shards, hot keys, clients and events on the terminal",
		Long: "Show the shards, hot keys and slots, the busiest clients, the slow log of all nodes, and\n" +
			"recent elections and moves. 1 to 7 or Tab choose a page, the arrows scroll, p pauses, q quits.\n\n" +
			"With --json, or if the output is no terminal, it prints once and ends. --count repeats that.",
		Args: cobra.MatchAll(addressArgs, cobra.ExactArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx, cancel := context.WithCancel(cmd.Context())
			defer cancel()
			watcher, err := watch.New(ctx, t.admin, args[0])
			if err != nil {
				return err
			} else if t.json || t.terminal == nil || cmd.Flags().Changed("count") {
				return t.printModels(ctx, watcher, interval, count)
			}
			var keys io.Reader
			if t.interactive() {
				keys = t.in
			}
			return top.Run(ctx, watcher, interval, keys, t.terminal)
		},
	}
	cmd.Flags().UintVarP(&count, "count", "n", 1, "print this many times, as plain text or JSON; 0 is until interrupted")
	addIntervalFlag(cmd, &interval)
	t.addJSONFlag(cmd)
	return cmd
}

// printModels skips the first model, since rates take two looks.
func (t *tool) printModels(ctx context.Context, watcher *watch.Watcher, interval time.Duration, count uint) (err error) {
	looks := uint(0)
	watcher.Run(ctx, interval, func(m *watch.Model) bool {
		if looks++; looks == 1 {
			return true
		} else if t.json {
			err = answer(t, m)
		} else {
			_, err = fmt.Fprintln(t.out, top.Print(m, t.columns()))
		}
		return err == nil && looks-1 != count
	})
	return err
}

func (t *tool) consoleCommand() *cobra.Command {
	var interval time.Duration
	var listen string
	cmd := &cobra.Command{
		Use:   "console ADDR",
		Short: "Watch a cluster in a browser",
		Long: "Serve a page that shows what top does, with a map of the slots, the nodes by zone, charts, and\n" +
			"the findings of check. It only reads. It listens on loopback, and wants the token in the\n" +
			"address that it prints. To see it from another machine, forward its port with ssh -L.\n\n" +
			"With --json it serves nothing, and prints the page's model once.",
		Args: cobra.MatchAll(addressArgs, cobra.ExactArgs(1), func(cmd *cobra.Command, _ []string) error {
			if t.json && cmd.Flags().Changed("listen") {
				return errors.New("with --json nothing listens")
			}
			return console.CheckListen(listen)
		}),
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx, cancel := context.WithCancel(cmd.Context())
			defer cancel()
			watcher, err := watch.New(ctx, t.admin, args[0])
			if err != nil {
				return err
			} else if t.json {
				return t.printModels(ctx, watcher, interval, 1)
			}
			return console.Serve(ctx, watcher, interval, listen, func(url string) {
				t.printf("The console is at\n\n  %s\n\nPress Ctrl-C to stop it.\n", url)
			})
		},
	}
	cmd.Flags().StringVar(&listen, "listen", "127.0.0.1:0", "the loopback `HOST:PORT` to listen on; port 0 is any that is free")
	addIntervalFlag(cmd, &interval)
	t.addJSONFlag(cmd)
	return cmd
}
