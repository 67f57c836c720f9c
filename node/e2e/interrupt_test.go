package e2e

import (
	"errors"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

// The move is held up by a pause of the target's writes, so that the tool and
// the victim die in the middle of it on any machine.
func TestInterruptedReshardIsFinishedByRunningItAgain(t *testing.T) {
	t.Parallel()
	for victim, name := range []string{"source", "target", "only the tool"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nodes := startCluster(t, 2, 0, "--appendonly", "yes")
			source, target := nodes[0], nodes[1]
			keys := spreadKeys("kept")
			writeKeys(t, nodes.client(t), keys)
			environment := append(os.Environ(), "XDG_CACHE_HOME="+t.TempDir())
			reshard := func() *exec.Cmd {
				cmd := clustertool(t, "reshard", source.Addr(), "--from", "all", "--to", target.Addr(), "--slots", "4000", "--yes")
				cmd.Env = environment
				return cmd
			}

			result(t, connect(t, target).Do(t.Context(), "CLIENT", "PAUSE", 60000, "WRITE"))
			first := reshard()
			if err := first.Start(); err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { _ = first.Process.Kill() })
			w := dial(t, source)
			testproc.Eventually(t, func() error {
				if !strings.Contains(w.do("CLUSTER GETSLOTMIGRATIONS").String(), "EXPORT") {
					return errors.New("no move has started")
				}
				return nil
			})
			_ = first.Process.Kill()
			if first.Wait() == nil {
				t.Fatal("the move was not held up")
			}
			if victim < len(nodes) {
				nodes[victim].Kill()
				nodes[victim].Start()
			}
			result(t, connect(t, target).ClientUnpause(t.Context()))
			nodes.awaitHealth(t)

			mustRun(t, reshard(), "Finishing an interrupted run")
			mustRun(t, clustertool(t, "check", source.Addr()), "  4000-8191  ", "  0-3999 8192-16383  ")
			expectKeys(t, nodes.client(t), keys)
			nodes.expectSpread(t, "kept", len(keys))
		})
	}
}
