package nodetest

import (
	"bytes"
	"strings"

	"github.com/slotd/slotd/internal/resp"
)

// Effects runs a command, whose words are separated by spaces, and returns what
// it adds to the node's journal: commands separated by "; ", without SELECT.
func (n *Node) Effects(c *Conn, command string) string {
	n.t.Helper()
	const limitBytes = 1 << 20
	reader, err := n.Engine.Journal.NewReader(n.Engine.Journal.End(), limitBytes)
	if err != nil {
		n.t.Fatal(err)
	}
	defer reader.Close()
	c.Do(strings.Fields(command)...)

	var stream []byte
	for reader.Position() < n.Engine.Journal.End() {
		chunk, err := reader.Peek()
		if err != nil {
			n.t.Fatal(err)
		}
		stream = append(stream, chunk...)
		reader.Advance(len(chunk))
	}
	var commands []string
	var parser resp.Parser
	for parser.MaxBulk = limitBytes; len(stream) > 0; {
		args, length, err := parser.Parse(stream, nil)
		if err != nil || length == 0 {
			n.t.Fatalf("the journal holds %q: %v", stream, err)
		}
		if stream = stream[length:]; string(args[0]) != "SELECT" {
			commands = append(commands, string(bytes.Join(args, []byte(" "))))
		}
	}
	return strings.Join(commands, "; ")
}
