package cli

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/printable"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

func (t *tool) callCommand() *cobra.Command {
	var all, primaries, replicas bool
	var command []string
	cmd := &cobra.Command{
		Use:   "call ADDR [--all|--primaries|--replicas] COMMAND [ARG...]",
		Short: "Run a command on the node that owns its key, or on every node",
		Long: "Run a command on the node that owns its key, and print the reply. A command\n" +
			"without a key runs on ADDR. With --all, --primaries or --replicas it runs on each of\n" +
			"those, and equal replies are printed once. The exit code is 1 if a reply is an error.\n" +
			"All that follows COMMAND is sent to the nodes, so flags come before it.",
		Example:               "  clustertool call 127.0.0.1:7000 SET greeting hello\n  clustertool call 127.0.0.1:7000 --all CONFIG GET maxmemory",
		DisableFlagsInUseLine: true,
		Annotations:           map[string]string{dataFollows: "yes"},
		Args: func(cmd *cobra.Command, args []string) error {
			if err := cmd.Flags().Parse(args[min(1, len(args)):]); err != nil { // those between ADDR and COMMAND
				return err
			}
			if command = cmd.Flags().Args(); len(command) == 0 {
				return errors.New("an address and a command are needed")
			} else if t.json && !all && !primaries && !replicas {
				return errors.New("--json needs --all, --primaries or --replicas")
			}
			return addressArgs(cmd, args[:1])
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if all || primaries || replicas {
				return t.callEach(cmd.Context(), args[0], func(m *topology.Member) bool { return all || m.IsReplica() == replicas }, command)
			}
			reply, err := t.admin.Call(cmd.Context(), args[0], t.login.database, command)
			if err != nil {
				return err
			}
			_, err = fmt.Fprintln(t.out, formatReply(reply))
			return err
		},
	}
	cmd.Flags().BoolVar(&all, "all", false, "run it on every node")
	cmd.Flags().BoolVar(&primaries, "primaries", false, "run it on every primary, also one without slots")
	cmd.Flags().BoolVar(&replicas, "replicas", false, "run it on every replica")
	cmd.MarkFlagsMutuallyExclusive("all", "primaries", "replicas")
	t.addJSONFlag(cmd)
	cmd.Flags().SetInterspersed(false) // the -1 of LRANGE is not a flag
	return cmd
}

// formatReply shows a reply of several lines, such as INFO's, as lines.
func formatReply(reply any) string {
	if text, ok := reply.(string); ok && strings.HasSuffix(text, "\n") {
		lines := strings.ReplaceAll(text, "\r\n", "\n")
		if !strings.ContainsFunc(lines, func(r rune) bool { return !isSafeToPrint(r) }) {
			return strings.TrimSuffix(lines, "\n")
		}
	}
	return formatValue(reply)
}

func formatValue(value any) string {
	switch value := value.(type) {
	case nil:
		return "(nil)"
	case string:
		return printable.Name(value)
	case error:
		return "(error) " + value.Error()
	case []any:
		return formatArray(value)
	case map[any]any: // only HELLO 3 gives one
		var pairs []string
		for key, item := range value {
			pairs = append(pairs, formatValue(key)+" => "+formatValue(item))
		}
		return strings.Join(slices.Sorted(slices.Values(pairs)), "\n")
	default:
		return fmt.Sprint(value)
	}
}

func formatArray(items []any) string {
	if len(items) == 0 {
		return "(empty array)"
	}
	width := len(strconv.Itoa(len(items)))
	newline := "\n" + strings.Repeat(" ", width+len(") "))
	lines := make([]string, len(items))
	for i, item := range items {
		lines[i] = fmt.Sprintf("%*d) %s", width, i+1, strings.ReplaceAll(formatValue(item), "\n", newline))
	}
	return strings.Join(lines, "\n")
}
