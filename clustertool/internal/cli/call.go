package cli

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
)

func (t *tool) callCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "call ADDR COMMAND [ARG...]",
		Short: "Run a command on the node that owns its key",
		Long: "Run a command on the node that owns its key, and print the reply. A command\n" +
			"without a key runs on ADDR. The exit code is 1 if the reply is an error.",
		Example:               "  clustertool call 127.0.0.1:7000 SET greeting hello",
		DisableFlagsInUseLine: true,
		Annotations:           map[string]string{dataFollows: "yes"},
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) < 2 {
				return errors.New("an address and a command are needed")
			}
			return addressArgs(cmd, args[:1])
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			reply, err := t.admin.Call(cmd.Context(), args[0], t.login.database, args[1:])
			if err != nil {
				return err
			}
			_, err = fmt.Fprintln(t.out, formatReply(reply))
			return err
		},
	}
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
		return formatString(value)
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

// formatString quotes only what would otherwise be misread.
func formatString(s string) string {
	hidden := func(r rune) bool { return r < ' ' || !isSafeToPrint(r) }
	if s == "" || s[0] == '"' || s[0] == '(' || s != strings.TrimSpace(s) || strings.ContainsFunc(s, hidden) {
		return strconv.Quote(s)
	}
	return s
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
