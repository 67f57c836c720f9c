package snapshot_test

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/bloom"
	"github.com/slotd/slotd/node/internal/instance"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestAKindWithoutADescriptorIsNeverDropped(t *testing.T) {
	const complaint = "kind 63, which no registered data type has"
	mistaken := tallyType()
	mistaken.Kind--
	source := ownAllSlots(nodetest.StartWithTypes(t, []instance.DataType{{Descriptor: mistaken, Commands: tallyCommands()}},
		"--cluster-enabled", "yes", "--appendonly", "yes", "--aof-use-rdb-preamble", "no"))
	c := source.Dial()
	c.Expect("TALLY.ADD {b} 7", "OK")
	for _, command := range []string{"TYPE {b}", "OBJECT ENCODING {b}", "DUMP {b}", "DEBUG DIGEST", "DEBUG DIGEST-VALUE {b}", "SAVE"} {
		if reply := c.Do(strings.Fields(command)...); reply.Kind != resp.Error || !strings.Contains(reply.Text, complaint) {
			t.Errorf("%s: got %s", command, reply)
		}
	}
	c.Do("BGREWRITEAOF")
	c.Await("INFO persistence", "aof_last_bgrewrite_status:err")

	target := join(startWith(t, inCluster), source)
	c.Await("CLUSTER MIGRATESLOTS SLOTSRANGE "+sampleSlot+" "+sampleSlot+" NODE "+target.ID(), "OK")
	c.Await("CLUSTER GETSLOTMIGRATIONS", complaint)
	c.Await("TALLY.GET {b}", "7")
}

func TestAnUnknownModuleIsRefusedBeforeAnythingIsErased(t *testing.T) {
	const complaint = "a value of the module test-taly is not supported"
	source, plain := start(t), ownAllSlots(nodetest.StartMember(t))
	source.Dial().Expect("TALLY.ADD k 7", "OK")
	c := plain.Dial()
	c.Expect("SET k kept", "OK")
	if got := c.Do("RESTORE", "k", "0", source.Dial().Do("DUMP", "k").Text, "REPLACE").Text; got != "ERR Bad data format: "+complaint {
		t.Errorf("RESTORE: got %s", got)
	}
	if output, err := clustertool(t, "import", plain.Addr(), "--from", saved(source), "--flush", "--yes"); err == nil || !strings.Contains(output, complaint) {
		t.Errorf("the import ends with %v: %s", err, output)
	}
	c.Expect("GET k", `"kept"`)
}

func TestRestoreInPiecesChangesNothingUnlessTheyAreWhole(t *testing.T) {
	c := start(t).Dial()
	c.Expect("TALLY.ADD original 7", "OK")
	payload := c.Do("DUMP", "original").Text
	c.Do("RPUSH", "k", payload[:3], payload[3:8])
	for _, step := range [][3]string{
		{"original", payload, "WRONGTYPE"},
		{"k", payload[9:], "checksum"},
		{"k", payload[8:], "OK"},
	} {
		if got := c.Do("RESTORE", step[0], "0", step[1], "PIECES").Text; !strings.Contains(got, step[2]) {
			t.Errorf("%q: got %s", step, got)
		}
	}
	c.Expect("TALLY.GET k", "7")

	// Every byte is a piece, so some pieces are integers and the footer is in ten.
	c.Expect("SET digits a1234567890", "OK")
	push := []string{"RPUSH", "bytes"}
	for _, b := range []byte(c.Do("DUMP", "digits").Text) {
		push = append(push, string([]byte{b}))
	}
	c.Do(push...)
	c.Do("RESTORE", "bytes", "0", "", "PIECES")
	c.Expect("GET bytes", `"a1234567890"`)
}

func TestConflictingDescriptorsAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*types.Descriptor){
		"needs a kind below 64":     func(d *types.Descriptor) { d.Kind = types.MaxKinds },
		"has the kind of tally":     func(d *types.Descriptor) { d.Kind = tallyKind },
		"has the name of another":   func(d *types.Descriptor) { d.Name = "TALLY" },
		"has the RDB type of tally": func(d *types.Descriptor) { d.Modules = append(d.Modules, tallyType().Modules...) },
		"needs Modules":             func(d *types.Descriptor) { d.Modules = nil },
		"needs a Name":              func(d *types.Descriptor) { d.NewCodec = nil },
	} {
		d := bloom.Type()
		spoil(&d)
		func() {
			defer func() {
				if got, _ := recover().(string); !strings.Contains(got, want) {
					t.Errorf("got %q, want %q", got, want)
				}
			}()
			types.NewRegistry(tallyType(), d)
		}()
	}
}
