package restart

import (
	"context"
	"fmt"
	"io"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

// Placeholders are the names that a command may have in braces, in the order of the shell's arguments.
var Placeholders = []string{"host", "port", "addr", "id", "zone"}

var (
	placeholder = regexp.MustCompile(`^\{([a-z]+)\}`)
	// plainValue is harmless even as an option's place, or to the second shell that ssh starts.
	plainValue = regexp.MustCompile(`^[A-Za-z0-9_:][A-Za-z0-9_.:%/-]*$`)
)

// outputTimeout is how long a program that a command has left running may hold the command's output open.
const outputTimeout = time.Second

// Command is an operator's shell command. What nodes report reaches it as arguments, never as a part of its text.
type Command struct {
	script string
	uses   []int // indexes of Placeholders
}

// ParseCommand replaces each placeholder by a reference to an argument, quoted to suit its place.
func ParseCommand(text string) (c Command, _ error) {
	var script strings.Builder
	var quote byte
	for i := 0; i < len(text); i++ {
		switch match := placeholder.FindStringSubmatch(text[i:]); {
		case text[i] == '\\' && quote != '\'' && i+1 < len(text), strings.HasPrefix(text[i:], "${"):
			script.WriteString(text[i : i+2])
			i++
		case match != nil:
			index := slices.Index(Placeholders, match[1])
			if index < 0 && quote != 0 { // such as awk's {print}
				script.WriteByte('{')
				continue
			} else if index < 0 {
				return c, fmt.Errorf("there is no placeholder %s: they are {%s}", match[0], strings.Join(Placeholders, "}, {"))
			}
			forms := map[byte]string{0: `"${slotd_%s}"`, '"': `${slotd_%s}`, '\'': `'"${slotd_%s}"'`}
			fmt.Fprintf(&script, forms[quote], match[1])
			c.uses, i = append(c.uses, index), i+len(match[0])-1
		default:
			if script.WriteByte(text[i]); quote == text[i] {
				quote = 0
			} else if quote == 0 && (text[i] == '"' || text[i] == '\'') {
				quote = text[i]
			}
		}
	}
	if !slices.ContainsFunc(c.uses, func(i int) bool { return Placeholders[i] != "zone" }) {
		return c, fmt.Errorf("the command must name the node, with {%s}", strings.Join(Placeholders[:4], "} or {"))
	}
	// Variables keep their values inside a function, which has arguments of its own.
	for i, name := range Placeholders {
		c.script += fmt.Sprintf(`slotd_%s="$%d" `, name, i+1)
	}
	c.script += "; " + script.String()
	if output, err := exec.Command("sh", "-n", "-c", c.script).CombinedOutput(); err != nil {
		return c, fmt.Errorf("the shell cannot read the command (%w): %s", err, strings.TrimSpace(string(output)))
	}
	return c, nil
}

// arguments returns the values of the placeholders that the command has, and empty ones for the rest.
func (c Command) arguments(m *topology.Member) ([]string, error) {
	values := []string{m.Host, strconv.Itoa(m.Port), m.Addr(), m.ID, m.Zone}
	args := make([]string, len(values))
	for _, i := range c.uses {
		args[i] = values[i]
		if Placeholders[i] == "addr" { // the brackets of an IPv6 host are this program's
			i = slices.Index(Placeholders, "host")
		}
		if !plainValue.MatchString(values[i]) {
			return nil, fmt.Errorf("%s gives its %s as %.80q, which is not safe to pass to a command", m.Addr(), Placeholders[i], values[i])
		}
	}
	return args, nil
}

func (c Command) run(ctx context.Context, m *topology.Member, in io.Reader, out io.Writer) error {
	args, err := c.arguments(m)
	if err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, "sh", append([]string{"-c", c.script, "clustertool"}, args...)...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = in, out, out, outputTimeout
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	if err := cmd.Run(); err != nil && (cmd.ProcessState == nil || !cmd.ProcessState.Success()) {
		return fmt.Errorf("the command failed for %s: %w", m.Addr(), err)
	}
	return nil
}
