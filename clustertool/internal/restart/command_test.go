package restart

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

func TestPlaceholdersWorkInAnyQuotes(t *testing.T) {
	node := &topology.Member{ID: "abc", Host: "::1", Port: 7000}
	for text, want := range map[string]string{
		`printf '%s|' {host} slotd@{port} {addr}`:    "::1|slotd@7000|[::1]:7000|",
		`printf '%s|' 'a {id} "b' "c '{id}" \'{id}`:  `a abc "b|c 'abc|'abc|`,
		`f() { echo {port}$1; }; id=x; f ${id}`:      "7000x\n",
		`echo "$(echo {id} | awk '{print}')" && :`:   "abc\n",
		`echo {id} | awk '{print}' # {port} is idle`: "abc\n",
	} {
		var got strings.Builder
		command, err := ParseCommand(text)
		if err == nil {
			err = command.run(t.Context(), node, nil, &got)
		}
		if err != nil || got.String() != want {
			t.Errorf("%s: got %q, want %q: %v", text, got.String(), want, err)
		}
	}
	for text, want := range map[string]string{"reboot": "must name the node", "ssh {hostname}": "no placeholder {hostname}", "ssh {host} 'x": "cannot read"} {
		if _, err := ParseCommand(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func TestWhatANodeReportsIsNeverShellText(t *testing.T) {
	command, err := ParseCommand(`sh -c 'echo {addr} {zone}'`)
	if err != nil {
		t.Fatal(err)
	}
	for _, value := range []string{"a; echo b", "$(echo b)", "`echo b`", "-oProxyCommand", "a\nb", "a b", "'", "*", ""} {
		for _, node := range []*topology.Member{{Host: value, Placement: topology.Placement{Zone: "z"}}, {Host: "h", Placement: topology.Placement{Zone: value}}} {
			var output strings.Builder
			if err := command.run(t.Context(), node, nil, &output); err == nil || output.Len() > 0 {
				t.Errorf("%q: the command ran, and printed %q", value, output.String())
			}
		}
	}
}
