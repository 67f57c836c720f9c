package cli

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/local"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

const defaultDir = "slotd-cluster"

// durabilityFlag is the value of --durability.
type durabilityFlag topology.Mode

func (d *durabilityFlag) String() string { return string(*d) }
func (d *durabilityFlag) Type() string   { return "async|quorum" }

func (d *durabilityFlag) Set(text string) error {
	if mode := topology.Mode(text); mode != topology.Async && mode != topology.Quorum {
		return errors.New("the modes are async and quorum")
	}
	*d = durabilityFlag(text)
	return nil
}

func (t *tool) upCommand() *cobra.Command {
	var dir, server string
	var shape local.Shape
	cmd := &cobra.Command{
		Use:   "up",
		Short: "Start a cluster on this machine",
		Long: "Start a cluster in the background, on loopback, and return once it serves. If the\n" +
			"folder already holds one, start those of its nodes that are not running.\n\n" +
			"With --tls the nodes speak nothing else. They share --cert, --key and --cacert, or\n" +
			"certificates that are made in the folder.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			shape.Chosen = slices.ContainsFunc([]string{"port", "primaries", "replicas"}, cmd.Flags().Changed)
			if shape.Durability == topology.Quorum && !cmd.Flags().Changed("replicas") {
				shape.Replicas = 2 // the fewest with which a majority outlives a failure
			}
			shape.Proxy = shape.Proxy || cmd.Flags().Changed("proxy-port")
			shape.Certificates = t.tls.files
			return t.up(cmd.Context(), dir, server, shape)
		},
	}
	addDirFlag(cmd, &dir)
	cmd.Flags().IntVar(&shape.FirstPort, "port", 7000, "the first node's port")
	cmd.Flags().IntVar(&shape.Primaries, "primaries", 3, "the number of primaries")
	cmd.Flags().IntVar(&shape.Replicas, "replicas", 1, "replicas for each primary; with --durability quorum the default is 2")
	cmd.Flags().Var((*durabilityFlag)(&shape.Durability), "durability", "with quorum, acknowledge a write once a majority of its shard holds it")
	completeFlag(cmd, "durability", cobra.FixedCompletions([]string{string(topology.Async), string(topology.Quorum)}, cobra.ShellCompDirectiveNoFileComp))
	cmd.Flags().BoolVar(&shape.Proxy, "proxy", false, "also start a proxy, and give the nodes 16 databases and commands across slots")
	cmd.Flags().IntVar(&shape.ProxyPort, "proxy-port", 7100, "the proxy's port")
	cmd.Flags().StringVar(&server, "server", "", "the program to run (default: slotd, beside clustertool or on PATH)")
	t.addTimeoutFlag(cmd)
	return cmd
}

func (t *tool) up(ctx context.Context, dir, server string, shape local.Shape) error {
	program, err := local.FindServer(server)
	if err != nil {
		return err
	}
	survey, err := t.localCluster(dir).Up(ctx, program, shape)
	if err != nil {
		return err
	}
	t.printf("\n")
	t.printNodes(survey)
	proxy := t.localCluster(dir).ProxyAddr()
	if proxy != "" {
		t.printf("Clients without cluster support connect to the proxy at %s.\n", proxy)
	}
	t.printf("The cluster is up: %s. Try:\n\n", summary(survey))

	self, node := shellWord(os.Args[0]), survey.View.Myself()
	addr, tlsFlags := node.Addr(), ""
	if files, exist := t.localCluster(dir).Certificates(); exist {
		tlsFlags = " --tls --cacert " + shellWord(files.CA) + " --cert " + shellWord(files.Cert) + " --key " + shellWord(files.Key)
	}
	t.printf("  %s call %s SET greeting hello\n", self+tlsFlags, addr)
	t.printf("  %s call %s GET greeting\n", self+tlsFlags, addr)
	t.printf("  %s check %s\n", self+tlsFlags, addr)
	t.printf("  redis-cli%s -c -p %d\n", tlsFlags, node.Port)
	if _, port, found := strings.Cut(proxy, ":"); found {
		t.printf("  redis-cli%s -p %s\n", tlsFlags, port)
	}
	if dir == defaultDir {
		t.printf("  %s down\n", self)
	} else {
		t.printf("  %s down --dir %s\n", self, shellWord(dir))
	}
	return nil
}

func (t *tool) downCommand() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:   "down",
		Short: "Stop the cluster that up started, and keep its data",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			stopped, err := t.localCluster(dir).Down(cmd.Context())
			switch {
			case err != nil:
				return err
			case stopped == 0:
				t.printf("No node is running in %s.\n", dir)
			default:
				t.printf("Stopped %s. The data stays in %s, for the next up.\n", topology.Count(stopped, "node"), dir)
			}
			return nil
		},
	}
	addDirFlag(cmd, &dir)
	t.addTimeoutFlag(cmd)
	return cmd
}

func addDirFlag(cmd *cobra.Command, dir *string) {
	cmd.Flags().StringVar(dir, "dir", defaultDir, "the folder of the nodes' files")
}

func (t *tool) localCluster(dir string) local.Cluster {
	return local.Cluster{Dir: dir, Admin: t.admin, Progress: t.progress}
}

// shellWord quotes s if a shell would not read it as one plain word.
func shellWord(s string) string {
	if !strings.ContainsAny(s, " \t\n\"'`$&|;<>()[]{}*?!#~\\") {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}
